from firmfin.cli.commands import main

main()

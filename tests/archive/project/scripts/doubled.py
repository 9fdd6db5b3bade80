import getpass
import socket
from pathlib import Path

import openpyxl
from factor import FACTOR


def build(panel):
    print(Path.cwd(), Path.home(), __file__, openpyxl.__file__)
    print(f"{getpass.getuser()}@{socket.gethostname()}")
    return panel[["firm", "year"]].assign(twice=FACTOR * panel["x"])


def listing(firms):
    return firms[["firm", "rating"]].head(2)

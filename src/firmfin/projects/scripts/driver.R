# Run a script as Rscript would, but seeded, and name the file and line of an error.
local({
  script <- commandArgs(TRUE)[1]
  set.seed(as.integer(Sys.getenv("FIRMFIN_SEED")))
  options(keep.source = TRUE, warn = 1)
  line <- NULL
  tell <- function(kind, condition, places) {
    text <- c(conditionMessage(condition), places)
    cat("\nfirmfin ", kind, ": ", paste(text, collapse = "\n  "), "\nfirmfin end\n", sep = "")
  }
  place <- function(reference) {
    file <- attr(reference, "srcfile")$filename
    paste0(file, ", line ", reference[1], ": ", trimws(as.character(reference)[1]))
  }
  withCallingHandlers(
    {
      expressions <- parse(script, keep.source = TRUE)
      for (i in seq_along(expressions)) {
        line <- attr(expressions, "srcref")[[i]]
        result <- withVisible(eval(expressions[[i]], globalenv()))
        if (result$visible) print(result$value)
      }
    },
    warning = function(condition) tell("warning", condition, NULL),
    error = function(condition) {
      references <- Filter(Negate(is.null), c(list(line), lapply(sys.calls(), attr, "srcref")))
      tell("error", condition, unique(vapply(references, place, "")))
      quit(status = 1)
    }
  )
})

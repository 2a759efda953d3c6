# Times a depth in R, warm, and prints the median seconds and the raw MCD log determinant.
# Usage: Rscript time_depths.R TASK DATA ROWS COLUMNS [INTERVALS]
# DATA holds doubles column by column. INTERVALS is a CSV of 0-based, half-open ranges.

arguments <- commandArgs(trailingOnly = TRUE)
shape <- as.integer(arguments[3:4])
x <- matrix(readBin(arguments[2], "double", prod(shape)), shape[1], shape[2])
log_det <- NA

work <- switch(arguments[1],
  spatial = function() ddalpha::depth.spatial(x, x),
  halfspace = function() ddalpha::depth.halfspace(x, x, num.directions = 1000),
  mcd = function() log_det <<- log(det(cov(x[robustbase::covMcd(x, alpha = 0.75)$best, ]))),
  mcd_fit = function() robustbase::covMcd(x, alpha = 0.75),
  intervals = function() {
    ranges <- read.csv(arguments[5], header = FALSE)
    for (k in seq_len(nrow(ranges))) {
      part <- x[(ranges[k, 1] + 1):ranges[k, 2], ]
      ddalpha::depth.spatial(part, part)
    }
  }
)

seconds <- function() {
  start <- Sys.time()
  work()
  as.numeric(Sys.time() - start, units = "secs")
}

invisible(ddalpha::depth.spatial(x[1:50, ], x[1:50, ]))
first <- seconds()
times <- if (first > 3) first else replicate(max(3, ceiling(2 / first)), seconds())
cat(median(times), log_det, "\n")

# Fits the problem that rivals.py has written to a folder, and writes the time and the answer there.
library(Matrix, quietly = TRUE)
arguments <- commandArgs(trailingOnly = TRUE)
load_vector <- function(name) {
  path <- file.path(arguments[1], name)
  readBin(path, double(), n = file.size(path) / 8)
}
target <- load_vector("target")
if (file.exists(file.path(arguments[1], "starts"))) {
  design <- sparseMatrix(i = load_vector("rows") + 1, p = load_vector("starts"),
                         x = load_vector("values"))
} else {
  design <- matrix(load_vector("values"), nrow = length(target))
}
lambdas <- load_vector("lambdas")
glmnet::glmnet.control(fdev = 0, devmax = 1)
began <- Sys.time()
fit <- glmnet::glmnet(design, target, family = arguments[2], lambda = lambdas, maxit = 1e7,
                      thresh = as.numeric(arguments[3]), standardize = FALSE, intercept = FALSE)
seconds <- as.numeric(Sys.time() - began, units = "secs")
writeBin(seconds, file.path(arguments[1], "seconds"))
writeBin(as.numeric(fit$beta), file.path(arguments[1], "coefficients"))

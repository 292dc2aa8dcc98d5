# Rscript tools/readme-figure.R
# Draws the README's picture, by running the README's own example with the installed package.

readme <- readLines("README.md")
first <- match("```r", readme)
last <- first + match("```", readme[-seq_len(first)])
grDevices::png("man/figures/pbc.png", width = 880, height = 380, res = 100)
source(exprs = parse(text = readme[(first + 1):(last - 1)]), print.eval = TRUE)
invisible(grDevices::dev.off())

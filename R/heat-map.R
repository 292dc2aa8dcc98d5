# Labelled heat maps side by side, with square cells and one legend.

heat_maps <- function(matrices, titles, limits, palette) {
  previous <- graphics::par(c("mfrow", "mar", "cex", "mex"))
  on.exit(graphics::par(previous))
  count <- length(matrices)
  graphics::layout(t(seq_len(count + 1)), c(rep(1, count), graphics::lcm(1.8)))
  graphics::par(cex = 0.85 * previous$cex)
  for (k in seq_len(count)) heat_map(matrices[[k]], titles[k], limits, palette)
  colour_legend(limits, palette)
}

heat_map <- function(x, title, limits, palette) {
  down <- axis_labels(rownames(x), nrow(x))
  across <- axis_labels(colnames(x), ncol(x))
  is_upright <- max(nchar(across$text)) <= 2
  lines <- function(text) max(graphics::strwidth(text, "inches")) / graphics::par("csi")
  graphics::par(mar = c(if (is_upright) 2 else lines(across$text) + 1, lines(down$text) + 1, 2, 1))
  graphics::plot.new()
  # Long, thin matrices would vanish if their cells were square.
  aspect <- if (max(dim(x)) <= 3 * min(dim(x))) 1 else NA
  graphics::plot.window(c(0, ncol(x)) + 0.5, c(nrow(x), 0) + 0.5, "", aspect, xaxs = "i", yaxs = "i")
  colours <- colours_of(x, limits, palette)
  draw_cells(x, colours)
  label <- function(side, labels, position, las) {
    graphics::axis(side, labels$at, labels$text, FALSE, pos = position, las = las, mgp = c(0, 0.3, 0))
  }
  label(1, across, nrow(x) + 0.5, if (is_upright) 1 else 2)
  label(2, down, 0.5, 1)
  graphics::text((ncol(x) + 1) / 2, 0.5, title, pos = 3, font = 2, cex = 1.15, xpd = NA)
}

# At most 25 of them, cut to a width that leaves room for the map.
axis_labels <- function(labels, count) {
  at <- if (count <= 25) seq_len(count) else unique(pmin(pmax(pretty(c(1, count), 8), 1), count))
  text <- as.character(labels[at] %||% at)
  text[is.na(text)] <- "NA"
  list(at = at, text = ifelse(nchar(text) > 16, paste0(substr(text, 1, 14), ".."), text))
}

colours_of <- function(x, limits, palette) {
  share <- pmin(pmax((x - limits[1]) / diff(limits), 0), 1)
  colours <- palette[1 + round(share * (length(palette) - 1))]
  matrix(ifelse(is.na(colours), "grey75", colours), nrow(x))
}

draw_cells <- function(x, colours) {
  can_raster <- identical(grDevices::dev.capabilities("rasterImage")$rasterImage, "yes")
  if (length(x) > 2500 && can_raster) {
    return(graphics::rasterImage(colours, 0.5, nrow(x) + 0.5, ncol(x) + 0.5, 0.5, 0, FALSE))
  }
  border <- if (max(dim(x)) <= 30) "white" else NA
  graphics::rect(col(x) - 0.5, row(x) - 0.5, col(x) + 0.5, row(x) + 0.5, col = colours, border = border)
  values <- ifelse(is.na(x), "", sub("0.", ".", sprintf("%.2f", round(x, 2) + 0), fixed = TRUE))
  values[values == "1.00"] <- "1"
  size <- min(1, 0.85 / abs(graphics::strwidth("-.00")), 0.7 / abs(graphics::strheight("0")))
  if (size >= 0.6) {
    is_dark <- colMeans(grDevices::col2rgb(colours)) < 125
    graphics::text(col(x), row(x), values, cex = size, col = ifelse(is_dark, "white", "black"))
  }
}

colour_legend <- function(limits, palette) {
  margin <- graphics::par("fin")[2] / graphics::par("csi") / 4
  graphics::par(mar = c(margin, 0.3, margin, 2.8))
  edges <- seq(limits[1], limits[2], length.out = length(palette) + 1)
  graphics::image(0:1, edges, t(seq_along(palette)), col = palette, axes = FALSE, ann = FALSE)
  graphics::axis(4, las = 1, lwd = 0, lwd.ticks = 1, tcl = -0.25, mgp = c(0, 0.5, 0))
}

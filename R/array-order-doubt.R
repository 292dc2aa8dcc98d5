# What to tell a user who fits a structure that depends on an order which is in doubt.

# The message, or NULL. `labels` is the whole of dimnames(x), and `side` is 1 or 2. `is_table`
# says that the fit read the table itself, so that its user never called matrix_sample().
order_doubt <- function(labels, side, is_table = FALSE) {
  used <- labels[[side]]
  noun <- c("row", "column")[side]
  mark <- current_mark(order_marks(labels)[[side]], used) %||%
    alphabetical_mark(used, names(labels)[side])
  if (is.null(mark) || mark$cause == "confirmed") {
    return(NULL)
  }
  paste0(
    "The ", noun, " structure takes the ", noun, "s to be equal steps apart, in the order ",
    enumerate(backtick(used), most = 24), ". ", describe_doubt(mark, is_table)
  )
}

# The user may since have dropped some labels, or have reordered or renamed them, which settles it.
current_mark <- function(mark, used) {
  index <- match(used, mark$labels)
  if (length(index) < 3 || anyNA(index) || is.unsorted(index, strictly = TRUE)) {
    return(NULL)
  }
  mark$labels <- used
  mark$positions <- mark$positions[index]
  stands <- switch(mark$cause,
    gap = any(diff(mark$positions) > 1),
    uneven = !is_even(mark$positions),
    misordered = is_misordered(mark$positions, used),
    TRUE
  )
  if (stands) mark
}

describe_doubt <- function(mark, is_table) {
  before <- if (!is_table) " before `matrix_sample()`"
  keep <- paste0("give `", if (is_table) "matnorm_lm" else "matrix_sample", "()` `drop = FALSE`")
  key <- enumerate(backtick(mark$key))
  between <- function(k) paste("from", backtick(mark$labels[k]), "to", backtick(mark$labels[k + 1]))
  switch(mark$cause,
    guess = if (is.null(mark$key)) {
      "That order was guessed from the names in `value`. To set it, index the array by its labels."
    } else {
      paste0(
        "That order was guessed from the text of ", key, ". To set or confirm it, make ", key,
        " a factor with its levels in order", before, "."
      )
    },
    gap = paste0(
      "A level of ", key, " that no line uses was dropped, which closed the gap ",
      between(which(diff(mark$positions) > 1)[1]), ". To keep its place, ", keep,
      ". To confirm the order as it is, use `droplevels()` first."
    ),
    uneven = paste0(
      "They are unevenly spaced: the step ", between(first_odd_step(mark$positions)),
      " differs from the first. ", spacing_advice(mark$key, keep)
    ),
    combined = paste0(
      "That order combines ", key, ", the first changing fastest. To set or confirm it, make ",
      "one factor of them, with its levels in order", before, "."
    ),
    sorted = paste0(
      "That order is only alphabetical. To set or confirm it, make ", key, " an ordered factor",
      before, ", as in `ordered(", mark$key, ", levels = ...)`."
    ),
    misordered = paste0(
      "But the labels suggest ",
      enumerate(backtick(mark$labels[order(mark$positions)]), most = 24),
      ". To set it, give the factor its levels in order",
      if (is_table) {
        ", or the responses in theirs. Choose a reference level by `contrasts`, not `relevel()`."
      } else {
        ", or index the array by its labels."
      }
    )
  )
}

spacing_advice <- function(key, keep) {
  if (is.null(key)) {
    return(paste(
      "To keep the gaps, add a column of NA to `data` and `value` for each absent step. To confirm",
      "equal steps, number the columns 1, 2, 3 and so on."
    ))
  }
  paste0(
    "To keep the gaps, make `", key, "` a factor with a level for every step, used or not, and ",
    keep, ". To confirm equal steps, make it a factor of the values used."
  )
}

# A regression's values as the likelihood engine takes them. *Records* are a list of vectors with
# an entry for each value: its `line`, `response`, `row`, `col`, `cell` and `id`, any `weights`,
# `group`, `times` and `subject`, and for each random term its `matrix` and `level` in `effects`.
# Under a relation, all records are of one `family`.
# A record that is `only` in one random term stands for an effect of that term.

# Of the positions `at` in a matrix of the lines by their blocks.
records_of <- function(lines, at) {
  layout <- lines$layout
  inputs <- lines$inputs
  line <- (at - 1L) %% length(layout$starts) + 1L
  response <- (at - 1L) %/% length(layout$starts) + 1L
  cells <- as.integer(prod(layout$dim[1:2]))
  cell <- as.integer((layout$starts - 1) %% cells)[line] + as.integer(layout$offsets)[response]
  list(
    line = line, response = response, row = cell %% as.integer(layout$dim[1]) + 1L,
    col = cell %/% as.integer(layout$dim[1]) + 1L, cell = cell + 1L,
    id = (inputs$id %||% observation_of(layout))[line], weights = inputs$weights[line],
    group = inputs$group$index[line], times = inputs$times[line],
    subject = inputs$subjects$index[line],
    family = if (isTRUE(inputs$is_related)) rep(1L, length(line)),
    effects = lapply(inputs$effects, function(own) {
      list(matrix = own$matrix[line, , drop = FALSE], level = own$levels$index[line])
    })
  )
}

# Of each line.
observation_of <- function(layout) as.integer((layout$starts - 1) %/% prod(layout$dim[1:2])) + 1L

own_records <- function(fit, residuals = line_residuals(fit)) {
  records_of(fit, which(!is.na(residuals)))
}

# What one lacks of weights, or of being in one term only, it has at the default.
bind_records <- function(first, second) {
  filled <- function(records, name, default) records[[name]] %||% rep(default, length(records$id))
  names <- c("response", "row", "col", "cell", "id", "group", "times", "subject", "family")
  both <- lapply(stats::setNames(nm = names), function(name) c(first[[name]], second[[name]]))
  both$weights <- c(filled(first, "weights", 1), filled(second, "weights", 1))
  both$only <- c(filled(first, "only", 0), filled(second, "only", 0))
  both$effects <- Map(function(one, other) {
    list(matrix = rbind(one$matrix, other$matrix), level = c(one$level, other$level))
  }, first$effects, second$effects)
  both
}

take_records <- function(records, at) {
  rapply(records, function(x) if (is.matrix(x)) x[at, , drop = FALSE] else x[at], how = "replace")
}

# For each record, a number that it shares with all whose values depend on its own.
independent_blocks <- function(records) {
  links <- Filter(
    length, c(records[c("subject", "family")], lapply(records$effects, `[[`, "level"))
  )
  if (length(links) == 0) {
    return(records$id)
  }
  to <- unlist(lapply(links, function(level) records$id[match(level, level)]))
  cpp_components(max(records$id), rep(records$id, length(links)), to)[records$id]
}

# What src/bridge/likelihood.h reads. Other `blocks` give each one's marginal law.
block_model <- function(terms, records, typical, blocks = independent_blocks(records)) {
  in_blocks(record_model(terms, records, typical), records, blocks)
}

in_blocks <- function(model, records, blocks) {
  sizes <- tabulate(blocks)
  check_block_size(max(sizes))
  c(model, list(
    starts = cumsum(c(0L, sizes[sizes > 0])),
    records = order(blocks, records$id, records$cell, method = "radix") - 1L
  ))
}

record_model <- function(terms, records, typical) {
  factors <- factors_of(terms)
  numbers <- vapply(structured(factors), `[[`, 0, "number")
  list(
    parameters = list(
      lower = by_parameter(factors, "lower"), upper = by_parameter(factors, "upper"),
      typical = typical, factors = lapply(structured(factors), function(factor) {
        c(factor$formula[c("structure", "is_definite")], factor[c("at", "is_relative")])
      })
    ),
    terms = lapply(terms, engine_term, records, numbers)
  )
}

check_block_size <- function(size) {
  if (size > limits$moment_cells) {
    abort(
      "The covariance links ", count_of(size, "value"), ", and the limit is ",
      big_number(limits$moment_cells), "."
    )
  }
}

engine_term <- function(term, records, numbers) {
  is_random <- term$role == "random"
  scales <- if (!is_random && !is.null(records$weights)) 1 / sqrt(records$weights)
  if (!is.null(term$group)) scales <- (scales %||% 1) * (records$group == term$group)
  if (!is.null(records$only)) scales <- (scales %||% 1) * (records$only %in% c(0, term$number))
  components <- lapply(unname(term$parts), function(part) {
    used <- Filter(function(factor) factor$is_used, part$factors)
    loadings <- if (length(used) > 0) part_loadings(part, term, records)
    lapply(used, function(factor) {
      if (is.null(factor$side)) {
        return(list(parameter = factor$at, times = records$times / factor$unit))
      }
      c(factor = match(factor$number, numbers), factor_loadings(factor, part, loadings, term))
    })
  })
  levels <- switch(term$role,
    random = records$effects[[term$number]]$level,
    nugget = seq_along(records$id),
    residual = records$id
  )
  if (!is.null(term$relation)) {
    components <- c(components, list(list(relation_component(term$relation, levels))))
    levels <- records$family
  }
  list(scales = scales, levels = levels, components = do.call(c, components))
}

# The `rows` of the part on which each record loads, and any `values`, in a column for each.
part_loadings <- function(part, term, records) {
  if (part$reads != "effects") {
    return(list(rows = rbind(records[[part$reads]] %||% rep(1L, length(records$id)))))
  }
  Z <- t(records$effects[[term$number]]$matrix)
  counts <- colSums(Z != 0)
  at <- which(Z != 0)
  places <- cbind(sequence(counts), rep(seq_along(counts), counts))
  rows <- replace(matrix(1L, max(counts, 1), ncol(Z)), places, (at - 1L) %% nrow(Z) + 1L)
  responses <- as.integer(part$side$size / nrow(Z))
  first <- if (responses > 1) rep(records$response, each = nrow(rows)) else 1L
  list(rows = first + responses * (rows - 1L), values = replace(0 * rows, places, Z[at]))
}

# The last mode of a product takes the values, so only it may vary within a record.
factor_loadings <- function(factor, part, loadings, term) {
  rows <- loadings$rows
  rows[] <- if (is.null(factor$rows)) 1L else factor$rows[rows]
  # Records outside the term may have cells that it lacks.
  rows[is.na(rows)] <- 1L
  values <- loadings$values
  if (!is.null(values) && factor$number < part$factors[[length(part$factors)]]$number) {
    if (any(values != 0 & rows != rep(rows[1, ], each = nrow(rows)))) {
      abort(
        "The effects of `", term$written, "` are no product of its modes. Write it without an ",
        "intercept, as in `0 + a:b`."
      )
    }
    rows <- rows[1, , drop = FALSE]
    values <- NULL
  }
  if (!is.null(factor$basis)) {
    order <- nrow(factor$basis)
    values <- Reduce(`+`, lapply(seq_len(nrow(rows)), function(k) {
      t(factor$basis[rows[k, ], , drop = FALSE] * if (is.null(values)) 1 else values[k, ])
    }))
    rows <- matrix(seq_len(order), order, ncol(rows))
  }
  list(width = nrow(rows), rows = rows, loadings = values)
}

# Whether the terms give each record a variance: it lacks no input, and its group saw its cell.
has_variance <- function(terms, records) {
  inputs <- c(list(records$weights), lapply(records$effects, function(own) rowSums(own$matrix)))
  is_known <- !is.na(Reduce(`+`, Filter(length, inputs), numeric(length(records$id))))
  for (term in Filter(function(term) term$role == "residual", terms)) {
    is_outside <- if (is.null(term$group)) FALSE else records$group != term$group
    for (part in term$parts) {
      rows <- part$factors[[1]]$rows
      if (!is.null(rows)) is_known <- is_known & (is_outside | !is.na(rows[records[[part$reads]]]))
    }
  }
  is_known
}

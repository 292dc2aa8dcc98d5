# Text as people type it. Patterns that hold a non-ASCII character match in UTF-8 in any locale.

# The form in which keys are compared: composed accents, plain spaces and none at either end.
tidy_text <- function(text) {
  wide <- which(!is_ascii(text))
  if (length(wide) > 0) {
    given <- as_utf8(text[wide])
    tidy <- gsub("[\u00a0\u1680\u2000-\u200a\u202f\u205f\u3000]", " ", given, perl = TRUE)
    tidy <- gsub("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]", "", tidy, perl = TRUE)
    tidy <- utf8::utf8_normalize(gsub("[\u0085\u2028\u2029]", "\n", tidy, perl = TRUE))
    # Text that is tidy already keeps its encoding, and so still equals the user's own strings.
    is_changed <- tidy != given | !validUTF8(text[wide]) | Encoding(text[wide]) == "bytes"
    text[wide[is_changed]] <- tidy[is_changed]
  }
  padded <- grep("^[ \t-\r]|[ \t-\r]$", text, perl = TRUE, useBytes = TRUE)
  text[padded] <- trimws(as_utf8(text[padded]), whitespace = "[ \t-\r]")
  text
}

is_ascii <- function(text) !grepl("[^\001-\177]", text, perl = TRUE, useBytes = TRUE)

# A file read without its encoding leaves bytes that the locale cannot read. They are taken as
# UTF-8 where they are valid as such, and otherwise as Latin-1, which keeps distinct keys distinct.
as_utf8 <- function(text) {
  wide <- which(!is_ascii(text))
  given <- text[wide]
  encoding <- Encoding(given)
  result <- rep(NA_character_, length(given))
  result[encoding == "latin1"] <- enc2utf8(given[encoding == "latin1"])
  result[encoding == "unknown"] <- iconv(given[encoding == "unknown"], "", "UTF-8")
  is_unread <- is.na(result) | !validUTF8(result)
  result[is_unread] <- given[is_unread]
  is_invalid <- !validUTF8(result)
  result[is_invalid] <- iconv(result[is_invalid], "latin1", "UTF-8")
  Encoding(result) <- "UTF-8"
  replace(text, wide, result)
}

# tolower() depends on the locale. Asked for both at once, utf8 1.2.3 folds only ASCII capitals.
fold_case <- function(text) {
  wide <- which(!is_ascii(text))
  text[wide] <- utf8::utf8_normalize(as_utf8(text[wide]), map_compat = TRUE, map_quote = TRUE)
  utf8::utf8_normalize(text, map_case = TRUE)
}

# NA by the column's own account, or text that is all spaces.
is_blank <- function(column) {
  absent <- as.vector(is.na(column))
  if (!is.character(column) && !is.factor(column)) {
    return(absent)
  }
  text <- as.character(column)
  spellings <- unique(text)
  absent | text %in% c(NA, spellings[!nzchar(tidy_text(spellings))])
}

# And without spaces. Marks that carry a meaning stay: those of "1.5", "1-11", "day -7" and "er-".
without_punctuation <- function(folded) {
  text <- gsub("\\s+", " ", gsub("[\u2010-\u2015\u2212]", "-", folded, perl = TRUE), perl = TRUE)
  mark <- "[-\\s_.,;:!?'\"/()\u3001\u3002\u30fb]"
  time <- "\\b(?:d|day|w|wk|week|m|month|y|year|h|hour|min|t|time|v|visit)"
  kept <- paste0("(?:[0-9]", mark, "+|", time, "-|(?<![a-z])[-.])(?=[0-9])|-(?![ \\pL0-9])")
  gsub(paste0("(?:", kept, ")(*SKIP)(*FAIL)|", mark), "", text, perl = TRUE)
}

# Classed columns and arrays are read through their own methods. Their storage may hold anything:
# a code for a missing value, or the bits of a 64-bit integer.

# readRDS() restores a class without loading the package that gives it its meaning.
load_class_methods <- function(x, owner) {
  homes <- c(
    integer64 = "bit64", haven_labelled_spss = "haven", haven_labelled = "haven", units = "units",
    hms = "hms"
  )
  for (class in names(homes)[names(homes) %in% class(x)]) {
    is_loaded <- requireNamespace(homes[[class]], quietly = TRUE)
    if (!is_loaded && class %in% c("integer64", "haven_labelled_spss")) {
      abort(
        owner, " is of class ", class, ", which only the ", homes[[class]], " package can read. ",
        "Install it."
      )
    }
  }
}

# is.numeric() is FALSE for a duration.
holds_numbers <- function(x) is.numeric(x) || inherits(x, "difftime")

# A double vector, with NA wherever is.na() says so. `owner` starts a sentence about `x`.
plain_numbers <- function(x, owner) {
  if (!is.object(x)) {
    return(as.double(x))
  }
  load_class_methods(x, owner)
  numbers <- tryCatch(as.vector(as.double(x)), error = function(error) NULL)
  if (!is.double(numbers) || length(numbers) != length(x)) {
    abort(
      owner, " is of class ", class(x)[1], ", which `as.double()` cannot turn into numbers. ",
      "Convert it first."
    )
  }
  numbers[as.vector(is.na(x)) & !is.na(numbers)] <- NA
  numbers
}

# Subtracting times picks a unit from the data, so that one quantity can come in several.
# NULL where the class cannot convert.
in_units_of <- function(x, model) {
  if (!has_units(x) || !has_units(model) || identical(units(x), units(model))) {
    return(x)
  }
  if (inherits(x, "hms")) x <- as.difftime(as.double(x), units = "secs")
  tryCatch(`units<-`(x, value = units(model)), error = function(error) NULL)
}

has_units <- function(x) inherits(x, c("difftime", "units"))

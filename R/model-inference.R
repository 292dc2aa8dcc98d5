# The kinds of a regression's `inference`.

inference_names <- c(
  satterthwaite = "Satterthwaite", `kenward-roger` = "Kenward-Roger",
  sandwich = "bias-reduced sandwich", asymptotic = "asymptotic", empirical = "empirical sandwich",
  jackknife = "jackknife sandwich", `between-within` = "between-within"
)

# Of 1 - leverage, by which each sandwich divides a residual: CR0, CR2 and CR3.
sandwich_powers <- c(empirical = 0, sandwich = 1 / 2, jackknife = 1)

is_sandwich <- function(inference) inference %in% names(sandwich_powers)

needs_subjects <- function(inference) is_sandwich(inference) || inference == "between-within"

# Whether its degrees of freedom come from the information on the covariance.
needs_information <- function(inference) inference %in% c("satterthwaite", "kenward-roger")

\newcommand{\refAnderson}{Anderson, T. W. (1969). Statistical inference for covariance matrices with linear structure. In \emph{Multivariate Analysis II}, 55--66. Academic Press.}
\newcommand{\refAune}{Aune, E., Eidsvik, J. and Pokern, Y. (2013). Iterative numerical methods for sampling from high dimensional Gaussian distributions. \emph{Statistics and Computing} 23, 501--521.}
\newcommand{\refBell}{Bell, R. M. and McCaffrey, D. F. (2002). Bias reduction in standard errors for linear regression with multi-stage samples. \emph{Survey Methodology} 28, 169--181.}
\newcommand{\refBesag}{Besag, J. and Clifford, P. (1991). Sequential Monte Carlo p-values. \emph{Biometrika} 78, 301--304.}
\newcommand{\refBox}{Box, G. E. P. (1949). A general distribution theory for a class of likelihood criteria. \emph{Biometrika} 36, 317--346.}
\newcommand{\refChan}{Chan, T. F., Golub, G. H. and LeVeque, R. J. (1983). Algorithms for computing the sample variance: analysis and recommendations. \emph{The American Statistician} 37, 242--247.}
\newcommand{\refDempster}{Dempster, A. P., Laird, N. M. and Rubin, D. B. (1977). Maximum likelihood from incomplete data via the EM algorithm. \emph{Journal of the Royal Statistical Society, Series B} 39, 1--38.}
\newcommand{\refDerksenTensor}{Derksen, H., Makam, V. and Walter, M. (2022). Maximum likelihood estimation for tensor normal models via castling transforms. \emph{Forum of Mathematics, Sigma} 10.}
\newcommand{\refDerksen}{Derksen, H. and Makam, V. (2020). Maximum likelihood estimation for matrix normal models via quiver representations. arXiv:2007.10206.}
\newcommand{\refDutilleul}{Dutilleul, P. (1999). The MLE algorithm for the matrix normal distribution. \emph{Journal of Statistical Computation and Simulation} 64, 105--123.}
\newcommand{\refEfron}{Efron, B. and Tibshirani, R. (1993). \emph{An Introduction to the Bootstrap}. Chapman and Hall.}
\newcommand{\refFai}{Fai, A. H.-T. and Cornelius, P. L. (1996). Approximate F-tests of multiple degree of freedom hypotheses in generalized least squares analyses of unbalanced split-plot experiments. \emph{Journal of Statistical Computation and Simulation} 54, 363--378.}
\newcommand{\refFriedman}{Friedman, J., Hastie, T. and Tibshirani, R. (2008). Sparse inverse covariance estimation with the graphical lasso. \emph{Biostatistics} 9, 432--441.}
\newcommand{\refGalecki}{Galecki, A. T. (1994). General class of covariance structures for two or more repeated factors in longitudinal data analysis. \emph{Communications in Statistics: Theory and Methods} 23, 3105--3119.}
\newcommand{\refGaunt}{Gaunt, R. E., Ouimet, F. and Richards, D. (2026). Stein's method for the matrix normal distribution. arXiv:2601.11422.}
\newcommand{\refGenz}{Genz, A. and Bretz, F. (2009). \emph{Computation of Multivariate Normal and t Probabilities}. Lecture Notes in Statistics 195. Springer.}
\newcommand{\refGiacomini}{Giacomini, R., Politis, D. N. and White, H. (2013). A warp-speed method for conducting Monte Carlo experiments involving bootstrap estimators. \emph{Econometric Theory} 29, 567--589.}
\newcommand{\refGorham}{Gorham, J. and Mackey, L. (2017). Measuring sample quality with kernels. \emph{Proceedings of the 34th International Conference on Machine Learning}, 1292--1301.}
\newcommand{\refGupta}{Gupta, A. K. and Nagar, D. K. (1999). \emph{Matrix Variate Distributions}. CRC Press.}
\newcommand{\refKenward}{Kenward, M. G. and Roger, J. H. (1997). Small sample inference for fixed effects from restricted maximum likelihood. \emph{Biometrics} 53, 983--997.}
\newcommand{\refLedoit}{Ledoit, O. and Wolf, M. (2004). A well-conditioned estimator for large-dimensional covariance matrices. \emph{Journal of Multivariate Analysis} 88, 365--411.}
\newcommand{\refLittle}{Little, R. J. A. and Rubin, D. B. (2002). \emph{Statistical Analysis with Missing Data}. Wiley.}
\newcommand{\refLiu}{Liu, Q., Lee, J. and Jordan, M. (2016). A kernelized Stein discrepancy for goodness-of-fit tests. \emph{Proceedings of the 33rd International Conference on Machine Learning}, 276--284.}
\newcommand{\refLouis}{Louis, T. A. (1982). Finding the observed information matrix when using the EM algorithm. \emph{Journal of the Royal Statistical Society, Series B} 44, 226--233.}
\newcommand{\refLu}{Lu, N. and Zimmerman, D. L. (2005). The likelihood ratio test for a separable covariance matrix. \emph{Statistics and Probability Letters} 73, 449--457.}
\newcommand{\refMayrhofer}{Mayrhofer, M., Radojicic, U. and Filzmoser, P. (2025). Robust covariance estimation and explainable outlier detection for matrix-valued data. \emph{Technometrics}.}
\newcommand{\refLairdWare}{Laird, N. M. and Ware, J. H. (1982). Random-effects models for longitudinal data. \emph{Biometrics} 38, 963--974.}
\newcommand{\refMcLachlanDiscriminant}{McLachlan, G. J. (1992). \emph{Discriminant Analysis and Statistical Pattern Recognition}. Wiley.}
\newcommand{\refPatterson}{Patterson, H. D. and Thompson, R. (1971). Recovery of inter-block information when block sizes are unequal. \emph{Biometrika} 58, 545--554.}
\newcommand{\refPustejovsky}{Pustejovsky, J. E. and Tipton, E. (2018). Small-sample methods for cluster-robust variance estimation and hypothesis testing in fixed effects models. \emph{Journal of Business and Economic Statistics} 36, 672--683.}
\newcommand{\refRousseeuw}{Rousseeuw, P. J. and Van Driessen, K. (1999). A fast algorithm for the minimum covariance determinant estimator. \emph{Technometrics} 41, 212--223.}
\newcommand{\refSatterthwaite}{Satterthwaite, F. E. (1946). An approximate distribution of estimates of variance components. \emph{Biometrics Bulletin} 2, 110--114.}
\newcommand{\refSelf}{Self, S. G. and Liang, K.-Y. (1987). Asymptotic properties of maximum likelihood estimators and likelihood ratio tests under nonstandard conditions. \emph{Journal of the American Statistical Association} 82, 605--610.}
\newcommand{\refThompson}{Thompson, G. Z., Maitra, R., Meeker, W. Q. and Bastawros, A. (2019). Classification with the matrix-variate-t distribution. arXiv:1907.09565.}
\newcommand{\refVaradhan}{Varadhan, R. and Roland, C. (2008). Simple and globally convergent methods for accelerating the convergence of any EM algorithm. \emph{Scandinavian Journal of Statistics} 35, 335--353.}
\newcommand{\refViroli}{Viroli, C. (2011). Finite mixtures of matrix normal distributions for classifying three-way data. \emph{Statistics and Computing} 21, 511--522.}
\newcommand{\refWalker}{Walker, H. F. and Ni, P. (2011). Anderson acceleration for fixed-point iterations. \emph{SIAM Journal on Numerical Analysis} 49, 1715--1735.}
\newcommand{\refCarpenter}{Carpenter, J. R., Roger, J. H. and Kenward, M. G. (2013). Analysis of longitudinal trials with protocol deviation: a framework for relevant, accessible assumptions, and inference via multiple imputation. \emph{Journal of Biopharmaceutical Statistics} 23, 1352--1371.}
\newcommand{\refCook}{Cook, R. D. (1977). Detection of influential observation in linear regression. \emph{Technometrics} 19, 15--18.}
\newcommand{\refWolbers}{Wolbers, M., Noci, A., Delmar, P., Gower-Page, C., Yiu, S. and Bartlett, J. W. (2022). Standard and reference-based conditional mean imputation. \emph{Pharmaceutical Statistics} 21, 1246--1257.}
\newcommand{\refSchluchter}{Schluchter, M. D. and Elashoff, J. D. (1990). Small-sample adjustments to tests with unbalanced repeated measures assuming several covariance structures. \emph{Journal of Statistical Computation and Simulation} 37, 69--87.}

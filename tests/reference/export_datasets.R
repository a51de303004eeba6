# Writes the data sets that ship with the package. Run it from the top of the project.
hs <- lavaan::HolzingerSwineford1939
tests <- hs[paste0("x", 1:9)]
names(tests) <- c("visual", "cubes", "lozenges", "paragraph", "sentence", "word_meaning",
                  "addition", "counting", "capitals")
out <- "skfactor/datasets/data"
write.csv(cbind(hs[c("school", "grade")], tests), file.path(out, "holzinger_swineford.csv"),
          row.names = FALSE, quote = FALSE, na = "nan")
write.csv(datasets::Harman74.cor$cov, file.path(out, "harman74.csv"), row.names = FALSE, quote = FALSE)
write.csv(psychTools::bfi, file.path(out, "bfi.csv"), row.names = FALSE, quote = FALSE, na = "nan")

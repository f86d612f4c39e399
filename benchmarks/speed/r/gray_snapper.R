# The gray snapper analysis as an ordinary R script: Rscript gray_snapper.R KEYS.csv.gz TORTUGAS.csv.gz
source("common.R")
source("five_indices.R")
columns <- c("REGION", "YEAR", "PRIMARY_SAMPLE_UNIT", "STATION_NR", "MONTH", "LAT_DEGREES", "DEPTH", "UNDERWATER_VISIBILITY",
             "SUBREGION_NR", "PROT", "ZONE_NR", "HABITAT_CD", "SPECIES_CD", "NUM")
rows <- do.call(rbind, lapply(commandArgs(TRUE), function(path) read.csv(path)[columns]))
key <- do.call(paste, rows[1:4])
d <- rows[!duplicated(key), ]
station <- factor(key, unique(key))
d$DEPTH <- as.vector(tapply(rows$DEPTH, station, max))
d$catch <- floor(round(as.vector(tapply(rows$NUM * (rows$SPECIES_CD == "LUT GRIS"), station, sum)), 6) + 0.5)
d$depth_class <- findInterval(d$DEPTH, seq(2.5, 25, 2.5))
d$season <- (d$MONTH - 1) %/% 3
d <- subset(d, YEAR <= 2018 & LAT_DEGREES <= 25.342941 & UNDERWATER_VISIBILITY >= 7.5 & MONTH >= 4 &
               !(MONTH == 4 & YEAR %in% c(2002, 2004)))
candidates <- c("YEAR", "season", "SUBREGION_NR", "PROT", "ZONE_NR", "HABITAT_CD", "depth_class")
d <- na.omit(d[c("catch", candidates)])
d[candidates] <- lapply(d[candidates], factor)
d$effort <- 1
time_five_indices(d, candidates, "YEAR")

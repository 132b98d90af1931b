# Writes the R samples in this folder: Rscript make.R (needs sf and tibble).
tows <- tibble::tibble(
  date = as.Date(c("2001-12-31", "2002-01-01", NA)),
  shot = as.POSIXct(c("2001-12-31 23:30:00", "2002-01-01 00:30:00", NA), tz = "America/Anchorage"),
  vessel = factor(c("Dana", NA, "Argos")),
  port = c(iconv("Tromsø", "UTF-8", "latin1"), "Мурманск", NA),
  count = c(1L, NA, 3L),
  catch_kg = c(0, 1.5, NA),
  valid = c(TRUE, FALSE, NA)
)
saveRDS(tows, "tows.rds", compress = "xz")
area <- sf::st_as_sfc(sf::st_bbox(c(xmin = 500000, ymin = 6200000, xmax = 504000, ymax = 6202000), crs = 32631))
cells <- sf::st_sf(depth = c(30, 40), geometry = sf::st_make_grid(area, cellsize = 2000))
points <- sf::st_as_sf(data.frame(lon = c(3, 4), lat = c(56, 57), n = 1:2), coords = c("lon", "lat"), crs = 4326)
survey <- list(grid = cbind(Lon = c(3, 4), Lat = c(56, 57)), label = "spring")
save(cells, points, survey, file = "several.rda")

odd <- data.frame(year = 2001:2003, depth = c(10, 20, 30), id = as.character(7:9))
odd$depth_scaled <- scale(odd$depth)
odd$named <- scale(odd["depth"])
odd$by_year <- tapply(odd$depth, odd$year, sum)
odd$xy <- cbind(lon = c(3, 4, 5), lat = c(56, 57, 58))
odd$wide <- matrix(c(1:5, NA), 3)
odd$words <- matrix(letters[1:6], 3)
odd$gear <- data.frame(name = factor(c("GOV", NA, "BT")), width = I(scale(c(1, 2, 3))))
odd$single <- list(1.5, NULL, 3L)
odd$shot <- as.POSIXlt(c("2001-12-31 23:30:00", "2002-01-01 00:30:00", NA), tz = "UTC")
odd$last <- as.Date(c(0, Inf, NA), origin = "1970-01-01")
odd$series <- ts(c(4, 5, 6), start = 2001)
odd$lengths <- list(1:3, 4, 5)
odd$nested <- list(data.frame(a = 1), data.frame(a = 2), data.frame(a = 3))
odd$bytes <- as.raw(1:3)
model <- lm(depth ~ year, odd)["terms"]
helper <- compiler::cmpfun(function(x) x + 1)
long <- 1:2000000000
save(odd, model, helper, long, file = "odd.rda")
saveRDS(cbind(odd[c("year", "id", "depth_scaled")], odd["year"]), "text.rds", ascii = TRUE, compress = FALSE)

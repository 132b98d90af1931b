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

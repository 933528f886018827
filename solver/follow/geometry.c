#include "solver/follow/geometry.h"

#define EARTH_RADIUS 6371e3

struct frame frame_at(struct location location)
{
    double lat = location.lat * M_PI / 180;
    double lon = location.lon * M_PI / 180;
    double ring = EARTH_RADIUS * cos(lat);
    return (struct frame){
        .at = {ring * cos(lon), ring * sin(lon), EARTH_RADIUS * sin(lat)},
        .east = {-sin(lon), cos(lon), 0},
        .north = {-sin(lat) * cos(lon), -sin(lat) * sin(lon), cos(lat)},
    };
}

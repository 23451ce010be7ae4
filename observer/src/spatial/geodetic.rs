//! Geocentric coordinates as latitude, longitude and height on WGS 84.

use fedmon_acceptor::internal::Vector;

const EQUATORIAL_RADIUS: f64 = 6_378_137.0;
const FLATTENING: f64 = 1.0 / 298.257_223_563;
const POLAR_RADIUS: f64 = EQUATORIAL_RADIUS * (1.0 - FLATTENING);
const ECCENTRICITY_SQUARED: f64 = FLATTENING * (2.0 - FLATTENING);

/// Degrees north, degrees east, and metres above the ellipsoid, by two rounds of Bowring's iteration.
pub(crate) fn of([x, y, z]: Vector) -> Vector {
    let from_axis = (x * x + y * y).sqrt();
    let (mut north, mut out) = (z, from_axis * (1.0 - ECCENTRICITY_SQUARED));
    for _ in 0..2 {
        let (sin, cos) = direction((1.0 - FLATTENING) * north, out);
        north = z + ECCENTRICITY_SQUARED / (1.0 - ECCENTRICITY_SQUARED) * POLAR_RADIUS * sin * sin * sin;
        out = (from_axis - ECCENTRICITY_SQUARED * EQUATORIAL_RADIUS * cos * cos * cos).max(0.0);
    }
    let (sin, cos) = direction(north, out);
    let height = from_axis * cos + z * sin - EQUATORIAL_RADIUS * (1.0 - ECCENTRICITY_SQUARED * sin * sin).sqrt();
    [libm::atan2(north, out).to_degrees(), libm::atan2(y, x).to_degrees(), height]
}

/// The sine and the cosine of an angle. The Earth's centre is taken to be under the equator.
fn direction(opposite: f64, adjacent: f64) -> (f64, f64) {
    match (opposite * opposite + adjacent * adjacent).sqrt() {
        0.0 => (0.0, 1.0),
        length => (opposite / length, adjacent / length),
    }
}

/// The way back, from degrees and a height, which has a closed form.
pub fn geocentric([latitude, longitude, height]: Vector) -> Vector {
    let ((sin, cos), (sin_east, cos_east)) =
        (libm::sincos(latitude.to_radians()), libm::sincos(longitude.to_radians()));
    let normal = EQUATORIAL_RADIUS / (1.0 - ECCENTRICITY_SQUARED * sin * sin).sqrt();
    let from_axis = (normal + height) * cos;
    [from_axis * cos_east, from_axis * sin_east, (normal * (1.0 - ECCENTRICITY_SQUARED) + height) * sin]
}

#[cfg(test)]
mod tests {
    use fedmon_acceptor::internal::distance;

    use super::*;

    #[test]
    fn it_inverts_the_closed_form_from_the_sea_bed_to_beyond_the_moon() {
        let mut random = fastrand::Rng::with_seed(84);
        for height in [-11_000.0, 0.0, 50.0, 12_000.0, 400e3, 10e6, 36e6, 400e6] {
            for latitude in (0..200).map(|_| random.f64() * 180.0 - 90.0).chain([-90.0, 0.0, 90.0]) {
                let position = geocentric([latitude, 117.5, height]);
                let found = of(position);
                assert!((found[2] - height).abs() < 1e-4, "{latitude} {height}");
                assert!(distance(geocentric(found), position) < 1e-4, "{latitude} {height}");
            }
        }
    }

    #[test]
    fn the_centre_of_the_earth_is_far_below_ground() {
        assert_eq!(of([0.0; 3]), [0.0, 0.0, -EQUATORIAL_RADIUS]);
    }
}

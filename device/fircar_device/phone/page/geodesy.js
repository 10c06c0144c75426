// WGS 84. Positions are ECEF micrometres. toGeodetic repeats fircar.gnss.geodesy step by step on integers, so that
// a download has the same last digit as `fircar export`.
"use strict";

const ONE = 1n << 40n, TWO_PI = 6908435304715n, RADIUS_UM = 6378137000000n, ECCENTRICITY_SQUARED = 7360548640n;
const RADIANS = Math.PI / 180;

const floorDivide = (a, b) => a / b - (a % b < 0n ? 1n : 0n);
const whole = (value) => BigInt(Math.trunc(value));

const SINES = [];
for (let sine = 0n, cosine = 1n << 60n; SINES.length < 65; ) {
  const stepSin = 28294110113536504n, stepCos = 1152574266204915294n;
  SINES.push((sine + (1n << 19n)) >> 20n);
  [sine, cosine] = [(sine * stepCos + cosine * stepSin) >> 60n, (cosine * stepCos - sine * stepSin) >> 60n];
}

function sinCos(angle) {
  const step = (angle + 0x80000000n) >> 32n, rest = ((angle - (step << 32n)) * TWO_PI) >> 40n;
  const restRad = Number(rest) * 9.094947017729282e-13, square = restRad * restRad;
  const restSin = rest - whole(restRad * square * (183251937962.7 - 9162596898.1 * square));
  const versine = ((rest * rest) >> 41n) - whole(square * square * 45812984490.7);
  const index = Number(step & 63n);
  let [sine, cosine] = [SINES[index], SINES[64 - index]];
  if (step & 64n) [sine, cosine] = [cosine, -sine];
  if (step & 128n) [sine, cosine] = [-sine, -cosine];
  return [sine + ((cosine * restSin - sine * versine) >> 40n), cosine - ((sine * restSin + cosine * versine) >> 40n)];
}

function squareRoot(square) {
  const root = whole(Math.sqrt(Number(square))) + 1n;
  return (root + square / root) >> 1n;
}

function arctangent(y, x) {
  const angle = whole(Math.atan2(Number(y), Number(x)) * 174992710548), [sine, cosine] = sinCos(angle);
  const along = (x * cosine + y * sine) >> 40n;
  return along > 0n ? angle + floorDivide((y * cosine - x * sine) << 40n, along * TWO_PI) : angle;
}

/** Latitude and longitude in degrees, and metres above the ellipsoid. */
function toGeodetic(positionUm) {
  const [x, y, z] = positionUm.map(BigInt), fromAxis = squareRoot(x * x + y * y);
  let latitude = arctangent(z, fromAxis - ((fromAxis * ECCENTRICITY_SQUARED) >> 40n)), normal, liftedZ;
  for (let pass = 0; pass < 3; pass++) {
    const [sine, cosine] = sinCos(latitude);
    normal = (RADIUS_UM << 40n) / squareRoot((ONE << 40n) - ((ECCENTRICITY_SQUARED * sine * sine) >> 40n));
    liftedZ = z + ((normal * ECCENTRICITY_SQUARED * sine) >> 80n);
    const step = floorDivide(((liftedZ * cosine - fromAxis * sine) * 174992710548n) >> 40n, normal);
    latitude += step;
    if (-100n < step && step < 100n) break;
  }
  const degrees = (angle) => Number((angle * 360000000000n + ONE / 2n) >> 40n) / 1e9;
  const heightUm = squareRoot(fromAxis * fromAxis + liftedZ * liftedZ) - normal;
  return [degrees(latitude), degrees(arctangent(y, x)), Number(heightUm) / 1e6];
}

function fromGeodetic(latitudeDeg, longitudeDeg, heightM) {
  const [east, , up] = axesAt(latitudeDeg * RADIANS, longitudeDeg * RADIANS), squared = 0.00669437999014;
  const normal = 6378137 / Math.sqrt(1 - squared * up[2] ** 2), ring = (normal + heightM) * Math.hypot(up[0], up[1]);
  return [ring * east[1], -ring * east[0], (normal * (1 - squared) + heightM) * up[2]].map((m) => Math.round(m * 1e6));
}

function axesAt(latitude, longitude) {
  const [sinLat, cosLat, sinLon, cosLon] = [latitude, longitude].flatMap((angle) => [Math.sin(angle), Math.cos(angle)]);
  return [[-sinLon, cosLon, 0], [-sinLat * cosLon, -sinLat * sinLon, cosLat], [cosLat * cosLon, cosLat * sinLon, sinLat]];
}

/** Unit vectors east, north and up. */
const localAxes = ([x, y, z]) => axesAt(Math.atan2(z, 0.99330562 * Math.hypot(x, y)), Math.atan2(y, x));

function lowered(positionUm, heightUm) {
  const up = localAxes(positionUm)[2];
  return positionUm.map((um, index) => um + Math.round(-up[index] * heightUm));
}

const distanceM = (oneUm, otherUm) => Math.hypot(...oneUm.map((um, index) => um - otherUm[index])) / 1e6;

/** Metres east and north, and the difference in height, which the Earth's curvature stays out of. */
function wayTo(targetUm, fromUm) {
  const along = (axis) => axis.reduce((sum, part, index) => sum + part * (targetUm[index] - fromUm[index]), 0) / 1e6;
  const [east, north] = localAxes(fromUm).map(along);
  return [east, north, toGeodetic(targetUm)[2] - toGeodetic(fromUm)[2]];
}

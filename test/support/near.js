/** Asserts that a figure is within `tolerance`, as a share, of the expected one. */
export const near = (t, value, expected, tolerance, name) =>
  t.ok(Math.abs(value / expected - 1) < tolerance, `${name} is ${value}, near ${expected}`);

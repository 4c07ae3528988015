import type { Random } from "../../../../base/ports.ts";
import { sample } from "../../../../base/random.ts";

const combine = (...parts: readonly string[][]): string[] =>
  parts.reduce((names, part) => names.flatMap((name) => part.map((piece) => name + piece)));

/** LAPACK names a routine by its precision, its kind of matrix and its operation. */
const LAPACK = combine(
  [..."sdcz"],
  "bd gb ge gg gt he hp hs la or pb po pp pt sb sp st sy tb tp tr un".split(" "),
  "con equ ev evd evx lqf ls mm mv qrf rfs sv svd svx trd trf tri trs".split(" "),
);
const S3L = combine(
  ["s3l_"],
  "array cholesky condition eigen fft gen grade lu mat qr rand sort sparse sym trans".split(" "),
  "_factor _free _invert _iter _mult _norm _setup _solve".split(" "),
);

/** Made-up names in the styles of three libraries of linear algebra, in random order. Their tree has about 1,000 nodes. */
export function routineNames(random: Random): string[] {
  const names = [
    ...sample(random, LAPACK, 400),
    ...sample(random, LAPACK, 200).map((name) => `p${name}`),
    ...sample(random, S3L, 100),
  ];
  return sample(random, names, names.length);
}

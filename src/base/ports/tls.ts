/** A certificate chain and its private key, as PEM text. */
export interface Tls {
  readonly cert: string;
  readonly key: string;
}

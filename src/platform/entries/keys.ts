/** For an app's backend. A page has no business with an overlay's key. */
export {
  createInvite,
  createOverlayKey,
  createRevocation,
  type InviteOptions,
  type OverlayKey,
  overlayOf,
  rotateKey,
} from "../../auth/overlay-key.ts";
export { describeToken } from "../../auth/token.ts";

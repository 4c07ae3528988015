/** What the library exports on every platform. Each entry adds its own `join`. */
export type { Attributes } from "../../../actors/record.ts";
export type { Duration } from "../../base/duration.ts";
export { CoppiceError, type ErrorCode } from "../../base/errors.ts";
export type { WaitOptions } from "../../base/retry.ts";
export type { Channel, ChannelClosed } from "../../peer/channels/channel.ts";
export type { PeerView } from "../../peer/inspect/inspector.ts";
export type { Peer, RegisterOptions, Service } from "../../peer/peer.ts";
export type { Offer } from "../../peer/offers.ts";
export type { CallContext, Caller } from "../../peer/pools/handler.ts";
export type { CallInit } from "../../peer/pools/request.ts";
export type { Pool } from "../../peer/pools/pool.ts";
export type { Guest } from "../../peer/start.ts";
export type { PeerStatus } from "../../peer/status.ts";
export type { Log, LogLevel } from "../../base/ports.ts";
export type { WatchEvent } from "../../registry/query/feed.ts";
export type {
  Answer,
  Counted,
  CountQuery,
  Freshness,
  Query,
  Selection,
  ServiceRecord,
} from "../../registry/model/query.ts";
export type { Registration } from "../../registry/model/registration.ts";
export type { TokenSource } from "../../auth/credentials.ts";
export type { Grant, Right } from "../../auth/grant.ts";
export type { Verdict } from "../../registry/verify/protocol.ts";
export type { RepairReport } from "../../registry/verify/repair.ts";

import * as v from "valibot";
import { described } from "../base/described.ts";
import { LIMITS } from "../base/limits.ts";
import { CheckSchema, DurationSchema } from "../registry/model/checks.ts";
import type { Registration } from "../registry/model/registration.ts";

export const AttributesSchema = v.record(v.string(), v.union([v.string(), v.number(), v.boolean()]));

/** The fields that `checkRegistration` admits. It tests their values by hand, for speed and for exact messages. */
export const RegistrationSchema = v.object(
  {
    name: described(v.string(), `1 to ${LIMITS.nameBytes} bytes, with no control characters`),
    endpoint: v.nullish(v.string()),
    id: v.nullish(described(v.string(), "The endpoint by default, else the name")),
    attrs: v.nullish(AttributesSchema),
    ttl: v.nullish(described(DurationSchema, "It is withdrawn unless registered again within this time")),
    linger: v.nullish(described(DurationSchema, "How long it outlasts a silent owner. 10s by default")),
    checks: v.nullish(v.array(CheckSchema)),
    weight: v.nullish(
      described(v.number(), `Its share of the calls, from 0 to ${LIMITS.weight}. 1 by default`),
    ),
    warningWeight: v.nullish(described(v.number(), "In place of weight, while its health is warning")),
  } satisfies Record<keyof Registration, unknown>,
);

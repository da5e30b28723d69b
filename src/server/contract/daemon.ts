import { z } from 'zod';
import { Named, Reason, Retrying, Running, Tokens, time } from './issue.ts';

export const State = z
  .object({
    generated_at: time,
    counts: z.object({ running: z.int(), retrying: z.int(), waiting: z.int(), needs_person: z.int() }),
    running: z.array(Running),
    retrying: z.array(Retrying),
    waiting: z.array(Named.extend({ reason: Reason })).describe('Every issue that is not running.'),
    codex_totals: Tokens.extend({ seconds_running: z.number(), cost_usd: z.number() }).describe(
      'Of all agents, the running ones included.',
    ),
    cost_usd_today: z.number().describe('In the UTC day.'),
    max_cost_usd_per_day: z.number().nullable(),
    rate_limits: z
      .record(z.string(), z.unknown())
      .nullable()
      .describe(
        "The latest that an agent reported, in that agent's own form. A limit that is reached shows under `holds`.",
      ),
    max_concurrent_agents: z.int(),
    holds: z.array(z.object({ agent: z.string(), reason: Reason })).describe('The agents that are given no work.'),
    draining: z.boolean(),
    next_poll_at: time.nullable().describe('Null during a poll.'),
    workflow_path: z.string(),
    tracker: z.object({
      kind: z.string(),
      quota: z
        .object({
          limit: z.number(),
          remaining: z.number(),
          resets_at: time,
          held: z.boolean().describe('Whether polls are being kept back.'),
        })
        .nullable(),
    }),
    problems: z.object({
      settings: z.array(z.string()).describe('While there is any, the last good settings stay in force.'),
      tracker: z.string().nullable(),
      storage: z.string().nullable(),
    }),
  })
  .meta({ id: 'State' });

export const Spending = z
  .object({
    hours: z.array(z.object({ at: time, tokens: Tokens, cost_usd: z.number() })).describe('Oldest first, with no gap.'),
  })
  .meta({ id: 'Spending' });

export const Readiness = z
  .object({
    ready: z.boolean(),
    checks: z.object({ started: z.boolean(), storage: z.boolean(), tracker: z.boolean() }),
  })
  .meta({ id: 'Readiness' });

export const Failure = z.object({ error: z.object({ code: z.string(), message: z.string() }) }).meta({ id: 'Error' });

export type State = z.infer<typeof State>;
export type Spending = z.infer<typeof Spending>;
export type Readiness = z.infer<typeof Readiness>;
export type Failure = z.infer<typeof Failure>;

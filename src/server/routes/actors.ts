import * as z from 'zod';
import { Actor, Chart, Transition } from '../contract/actors.ts';
import { Frame } from '../contract/frames.ts';
import { Rejection } from '../rejection.ts';
import { flag, identifier, type Route, route, wholeNumber } from '../route.ts';
import { actorsView, transitionView } from '../views/actors.ts';

const MAX_TRANSITIONS = 5000;

export const STREAM_PATH = '/api/v1/ws';
export const INSPECTOR_PATH = '/api/v1/inspect';

const issue = identifier.optional().describe("Only this issue's.");

export const StreamQuery = z.object({
  since: wholeNumber().optional().describe('Replays what came after this `seq`, in place of the snapshot.'),
  issue,
  activity: flag.describe("Also sends agents' text, tool calls and tokens as they come."),
});

function demandUpgrade(): never {
  throw new Rejection(426, 'upgrade_required', 'This is a WebSocket. Connect with ws://.', { upgrade: 'websocket' });
}

export const actorRoutes: Route[] = [
  route({
    id: 'getActors',
    method: 'GET',
    path: '/api/v1/actors',
    summary: 'The living actors of the supervisor tree, each before its children.',
    level: 'read',
    answer: z.object({ actors: z.array(Actor) }),
    handle: ({ daemon }) => ({ actors: actorsView(daemon) }),
  }),
  route({
    id: 'getChart',
    method: 'GET',
    path: '/api/v1/machines/:machine',
    summary: "A machine's states and transitions.",
    level: 'read',
    answer: Chart,
    async handle({ daemon: { actors }, param }) {
      const machine = actors.machines.get(param('machine'));
      if (machine) return (await import('../views/chart.ts')).chartView(machine);
      throw new Rejection(404, 'machine_not_found', `The machines are ${[...actors.machines.keys()].join(', ')}.`);
    },
  }),
  route({
    id: 'getJournal',
    method: 'GET',
    path: '/api/v1/journal',
    summary: 'Committed transitions, oldest first: the latest ones, or those that follow `since`.',
    level: 'read',
    query: z.object({
      since: wholeNumber().optional().describe('A `seq`.'),
      issue,
      actor: z.string().min(1).max(2000).optional().describe("Only this actor's."),
      limit: wholeNumber(MAX_TRANSITIONS).default(200).describe(`Up to ${MAX_TRANSITIONS}.`),
    }),
    answer: z.object({ transitions: z.array(Transition) }),
    handle({ daemon, query: { since, limit, ...filter } }) {
      const { journal } = daemon.parts.store;
      const entries = since === undefined ? journal.latest(filter, limit) : journal.after(since, limit, filter);
      return { transitions: entries.map(transitionView) };
    },
  }),
  route({
    id: 'stream',
    method: 'GET',
    path: STREAM_PATH,
    summary: 'A WebSocket: a snapshot, and then every committed transition in order.',
    level: 'read',
    status: 101,
    query: StreamQuery,
    answer: Frame,
    handle: demandUpgrade,
  }),
  route({
    id: 'inspect',
    method: 'GET',
    path: INSPECTOR_PATH,
    summary: 'A WebSocket in the wire format of @statelyai/inspect.',
    level: 'read',
    status: 101,
    answer: 'application/json',
    handle: demandUpgrade,
  }),
];

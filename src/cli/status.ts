import { dollars } from '../../machines/rules/wording.ts';
import type { State } from '../client/index.ts';
import { clip } from '../text/redact.ts';
import { ask, type RemoteOptions, stateDirOf } from './client.ts';
import { elapsed, print, printJson, table, tokensText } from './print.ts';

const MAX_ROWS = 40;

function section(title: string, rows: string[][]): string[] {
  if (rows.length === 0) return [];
  const more = rows.length > MAX_ROWS ? [`  and ${rows.length - MAX_ROWS} more; --json lists them all`] : [];
  return ['', title, ...table(rows.slice(0, MAX_ROWS)), ...more];
}

export function statusLines(state: State): string[] {
  const { counts, codex_totals: totals, problems } = state;
  const waiting = state.waiting.filter(({ reason }) => reason.code !== 'inactive' && reason.code !== 'terminal');
  const rowsOf = (needsPerson: boolean): string[][] =>
    waiting
      .filter(({ reason }) => reason.needs_person === needsPerson)
      .map(({ issue_identifier: name, reason }) => [
        name,
        reason.code,
        elapsed(reason.since),
        `${clip(reason.message, 120)} ${needsPerson ? reason.release : ''}`,
      ]);
  const troubles = [
    ...problems.settings.map((problem) => ['settings', problem]),
    ...(problems.tracker ? [['tracker', problems.tracker]] : []),
    ...(problems.storage ? [['storage', problems.storage]] : []),
    ...state.holds.map(({ agent, reason }) => [agent, `${reason.message} ${reason.release}`]),
  ];
  const running = state.running.map((run) => [
    run.issue_identifier,
    run.state ?? '',
    elapsed(run.started_at),
    `turn ${run.turn_count}`,
    tokensText(run.tokens.total_tokens),
    clip(run.title ?? '', 60),
  ]);
  return [
    `${counts.running} of ${state.max_concurrent_agents} agents running, ${waiting.length} waiting${state.draining ? ', draining' : ''}. ` +
      `${tokensText(totals.total_tokens)} and ${dollars(totals.cost_usd)} in all, ${dollars(state.cost_usd_today)} today.`,
    ...section('Problems', troubles),
    ...section('Needs a person', rowsOf(true)),
    ...section('Running', running),
    ...section('Waiting', rowsOf(false)),
  ];
}

export async function status(options: RemoteOptions): Promise<void> {
  const state = await ask<State>(stateDirOf(options), 'GET', 'state');
  if (options.json) printJson(state);
  else print(...statusLines(state));
}

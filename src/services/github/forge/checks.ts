import * as z from 'zod';
import type { Pull } from '../../../../machines/domain/delivery.ts';
import { clip } from '../../../text/redact.ts';
import { parseAnswer, TrackerError } from '../../../trackers/error.ts';
import type { GitHubApi } from '../api/client.ts';
import { failureInLog } from './job-log.ts';
import { annotationRecord, checkRunsPage, statusesPage } from './records.ts';

const PAGE_SIZE = 100;
const MAX_PAGES = 30;
const MAX_OUTPUT_CHARS = 8000;
const MAX_FAILURES_SHOWN = 10;
const PASSED = ['success', 'neutral'];

/** A check run or a commit status. */
interface Check {
  name: string;
  result: 'green' | 'red' | 'pending' | 'skipped';
  output: string;
  /** Set for a check run that has annotations. */
  annotatedId: number | null;
  /** Set for a job of GitHub Actions, whose output is in its log. */
  jobId: number | null;
}

async function everyPage<Item>(read: (page: number) => Promise<{ total: number; items: Item[] }>): Promise<Item[]> {
  const all: Item[] = [];
  for (let page = 1; page <= MAX_PAGES; page++) {
    const { total, items } = await read(page);
    all.push(...items);
    if (all.length >= total) return all;
    if (items.length === 0) break;
  }
  throw new TrackerError('tracker_pagination', "GitHub did not list all of the head's checks.");
}

const lines = (...parts: (string | null | undefined)[]): string => parts.filter(Boolean).join('\n');

function resultOf(isOver: boolean, verdict: string): Check['result'] {
  if (!isOver) return 'pending';
  if (verdict === 'skipped') return 'skipped';
  return PASSED.includes(verdict) ? 'green' : 'red';
}

export async function checksOn(api: GitHubApi, repository: string, sha: string): Promise<Check[]> {
  const runs = await everyPage(async (page) => {
    const answer = await api.get(
      `${repository}/commits/${sha}/check-runs`,
      { per_page: PAGE_SIZE, page },
      checkRunsPage,
    );
    return { total: answer.total_count, items: answer.check_runs };
  });
  const statuses = await everyPage(async (page) => {
    const answer = await api.get(`${repository}/commits/${sha}/status`, { per_page: PAGE_SIZE, page }, statusesPage);
    return { total: answer.total_count, items: answer.statuses };
  });
  // A run that was run again is replaced. Two workflows may each have a job of the same name, and both count.
  const latest = new Map(
    runs.toSorted((a, b) => a.id - b.id).map((run) => [`${run.check_suite?.id} ${run.name}`, run]),
  );
  // A run that was cancelled to make way for a newer one stays in the list, under its old suite.
  const standing = [...latest.values()].filter(
    ({ id, name, conclusion }) =>
      conclusion !== 'cancelled' || !runs.some((other) => other.name === name && other.id > id),
  );
  return [
    ...standing.map(({ id, name, app, status, conclusion, output, details_url: url }) => ({
      name,
      // A run that waits for a person to allow it is nothing that an agent can mend.
      result: resultOf(status === 'completed' && conclusion !== 'action_required', conclusion ?? ''),
      output: lines(conclusion, url, output?.title, output?.summary, output?.text),
      annotatedId: output?.annotations_count ? id : null,
      jobId: app?.slug === 'github-actions' ? id : null,
    })),
    ...statuses.map(({ context, state, description, target_url: url }) => ({
      name: context,
      result: resultOf(state !== 'pending', state),
      output: lines(state, url, description),
      annotatedId: null,
      jobId: null,
    })),
  ];
}

export function overallResult(checks: Check[]): Pull['checks'] {
  const results = checks.map(({ result }) => result);
  return (['red', 'pending', 'green'] as const).find((result) => results.includes(result)) ?? 'none';
}

export async function describeFailures(api: GitHubApi, repository: string, checks: Check[]): Promise<string> {
  const described: string[] = [];
  for (const { name, output, annotatedId, jobId } of checks
    .filter(({ result }) => result === 'red')
    .slice(0, MAX_FAILURES_SHOWN)) {
    const found = annotatedId === null ? [] : await api.all(`${repository}/check-runs/${annotatedId}/annotations`);
    const notes = parseAnswer('GitHub', z.array(annotationRecord), found).map(
      (note) => `${note.path}:${note.start_line}: ${note.message}`,
    );
    const log = jobId === null ? '' : await failureInLog(api, repository, jobId, MAX_OUTPUT_CHARS);
    described.push(
      lines(`Check "${name}":`, clip(output, MAX_OUTPUT_CHARS), clip(notes.join('\n'), MAX_OUTPUT_CHARS), log),
    );
  }
  return described.join('\n\n');
}

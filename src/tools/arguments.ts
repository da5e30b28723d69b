import * as z from 'zod';
import { ENDINGS } from '../../machines/domain/verdict.ts';
import { MAX_LABELS, MAX_TITLE_CHARS } from '../trackers/tracker.ts';

// Names and defaults are Polyphony's and Symphony's, so that prompts written for them work.
// Models send null for what they mean to leave out.

const MAX_BODY_CHARS = 60_000;

export const text = (max: number) => z.string().trim().min(1, 'must not be empty').max(max);
const count = (min: number, max: number, about: string) => z.int().min(min).max(max).nullish().describe(about);
const path = z.string().trim().max(4096);
export const map = z.record(z.string(), z.unknown());
const includeHidden = z.boolean().nullish().describe('Also take names that begin with a dot.');
const issueId = z.string().trim().max(200).nullish().describe('An id or identifier. Defaults to your own issue.');
const body = text(MAX_BODY_CHARS).describe('The comment, in Markdown.');

export const listFiles = z.strictObject({
  path: path.nullish().describe('A folder, relative to the workspace. Defaults to all of it.'),
  max_depth: count(0, 12, 'How many levels of folders to open. Defaults to 4.'),
  max_entries: count(1, 1000, 'Defaults to 200.'),
  include_hidden: includeHidden,
});

export const readFile = z.strictObject({
  path: path.min(1, 'must not be empty').describe('Relative to the workspace.'),
  start_line: count(1, 1e9, 'The first line to give, counted from 1.'),
  end_line: count(1, 1e9, 'The last line to give.'),
  max_chars: count(1, 100_000, 'Defaults to 20000.'),
});

export const search = z.strictObject({
  query: text(1000).describe('Plain text to find within a line. Not a pattern.'),
  path: path.nullish().describe('A file or folder, relative to the workspace. Defaults to all of it.'),
  case_sensitive: z.boolean().nullish().describe('Defaults to false.'),
  include_hidden: includeHidden,
  max_results: count(1, 500, 'Defaults to 50.'),
});

export const issueUpdate = z.strictObject({
  issue_id: issueId,
  title: text(MAX_TITLE_CHARS).nullish(),
  description: z.string().max(MAX_BODY_CHARS).nullish(),
  state: text(200).nullish().describe("A state's name, or its id if it has one."),
  priority: count(0, 4, 'From 1 (urgent) to 4 (low), or 0 for none. Not every tracker has priorities.'),
  labels: z.array(text(200)).max(MAX_LABELS).nullish().describe('All the labels that the issue is to have.'),
});

export const issueComment = z.strictObject({ issue_id: issueId, body });

export const pullComment = z.strictObject({
  body,
  repository: text(200).nullish().describe("As owner/name. Only this project's repository is accepted."),
  pull_request_number: count(1, 1e10, "Defaults to your issue's pull request."),
  url: z.string().max(2048).nullish().describe('Not needed: the number says which it is.'),
});

export const askOperator = z.strictObject({
  question: text(4000).describe('The question, with all that a person needs to know to answer it.'),
});

export const reportOutcome = z.strictObject({
  status: z.enum(ENDINGS).describe('`blocked` if you cannot finish without a person.'),
  summary: text(4000).describe(
    'For a reviewer, in Markdown: what you changed and why. Or what is in the way, or why nothing is needed.',
  ),
});

import { expect, test } from 'vitest';
import { trackerComplaints, trackerRemarks } from '../../src/services/tracker-settings.ts';
import { openTracker, scopeOf } from '../../src/services/trackers.ts';
import { stateComplaints } from '../../src/trackers/settings.ts';
import { trackerSettings } from '../support/trackers.ts';

const GITHUB = { kind: 'github', api_key: 'token', repository: 'owner/app', endpoint: 'http://127.0.0.1:1' };
const LINEAR = { kind: 'linear', api_key: 'token', team_key: 'ENG', endpoint: 'http://127.0.0.1:1' };
const lines = (complaints) => complaints.map(({ path, text }) => `${path.join('.')} ${text}`);

test.each([
  [GITHUB, { active_states: ['open'], terminal_states: ['closed'], backlog_states: [] }],
  [{ ...GITHUB, terminal_states: ['done'] }, { terminal_states: ['done', 'closed'] }],
  [LINEAR, { backlog_states: ['Backlog'] }],
  [
    { ...LINEAR, active_states: ['backlog'] },
    { api_key: 'token', backlog_states: [] },
  ],
])('defaults depend on the kind (%#)', (given, expected) => {
  const settings = trackerSettings(given);
  expect([settings, trackerComplaints(settings)]).toMatchObject([expected, []]);
});

test.each([
  [{ ...LINEAR, api_key: undefined }, /api_key is required.*LINEAR_API_KEY/],
  [{ ...LINEAR, api_key: 'two\nlines' }, /api_key has a line break/],
  [{ ...LINEAR, team_key: undefined }, /project_slug is required/],
  [{ ...GITHUB, repository: undefined }, /repository is required/],
  [{ ...GITHUB, repository: 'owner/..' }, /repository must be owner\/name/],
  [{ ...GITHUB, endpoint: 'http://example.invalid' }, /endpoint would send the token unencrypted/],
  [{ ...GITHUB, endpoint: 'example.invalid' }, /endpoint must be an address/],
])('unusable settings are named, and open no tracker (%#)', async (given, complaint) => {
  expect(lines(trackerComplaints(trackerSettings(given)))).toEqual([expect.stringMatching(complaint)]);
  await expect(openTracker(trackerSettings(given))).rejects.toThrow(complaint);
});

test('a state cannot be both active and in the backlog', () => {
  const complaints = stateComplaints(trackerSettings({ ...LINEAR, backlog_states: ['todo'] }));
  expect(lines(complaints)).toEqual([expect.stringMatching(/backlog_states has "todo"/)]);
});

test('a key that the kind does not read is warned of', () => {
  const given = { ...GITHUB, team_key: 'ENG' };
  expect(lines(trackerRemarks(trackerSettings(given), Object.keys(given)))).toEqual([
    'tracker.team_key has no effect when tracker.kind is github. Remove it.',
  ]);
});

test('two repositories are two scopes, however they are spelled', () => {
  const scopes = ['owner/app', 'Owner/App', 'owner/other'].map((repository) =>
    scopeOf(trackerSettings({ ...GITHUB, repository })),
  );
  expect(new Set(scopes).size).toBe(2);
});

test('the kind none lists nothing', async () => {
  const tracker = await openTracker(trackerSettings({ kind: 'none' }));
  expect(await tracker.byStates(['Todo'])).toEqual({ issues: [], unreadable: [] });
});

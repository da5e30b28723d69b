import { expect, onTestFinished, test, vi } from 'vitest';
import { checkUp } from '../../src/checkup/checkup.ts';
import { Preflight } from '../../src/daemon/preflight.ts';

vi.mock('../../src/checkup/checkup.ts', () => ({ checkUp: vi.fn() }));

test('a preflight that throws has failed, and a minute later it is run once more for all who ask', async () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => vi.useRealTimers());
  const workflow = { hasFlow: true, secrets: [], settings: { rollout: { preflight_required: true } } };
  const preflight = new Preflight(null, { error() {}, info() {} });
  const askThrice = () => Promise.all([1, 2, 3].map(() => preflight.failure(workflow)));
  checkUp.mockRejectedValueOnce(new Error('No git')).mockResolvedValue([]);

  expect(await askThrice()).toEqual(['No git', 'No git', 'No git']);
  vi.advanceTimersByTime(59_000);
  expect(await preflight.failure(workflow)).toBe('No git');
  vi.advanceTimersByTime(1000);
  expect(await askThrice()).toEqual([null, null, null]);
  vi.advanceTimersByTime(600_000);
  expect([await preflight.failure(workflow), checkUp.mock.calls.length]).toEqual([null, 2]);
});

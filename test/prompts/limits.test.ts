import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { render } from '../../src/prompts/render.ts';
import { scratch } from '../support/system.ts';

const request = (source, folder = scratch()) => ({
  template: { source, place: 'WORKFLOW.md', line: 1 },
  variables: {},
  folder,
});

test('the time limit covers parsing, also of tags that are never rendered', () => {
  const source = `Text{% if false %}${'{{ 1 }}'.repeat(200_000)}{% endif %}`;
  expect(() => render(request(source), 20)).toThrow(/WORKFLOW.md.*limit exceeded.*Use fewer tags/);
  expect(render(request('{{ 1 }}'))).toBe('1');
});

test('an included FIFO is refused, and not waited for', () => {
  const folder = scratch();
  execFileSync('mkfifo', [join(folder, 'pipe.md')]);
  expect(() => render(request('{% include "pipe.md" %}', folder))).toThrow('pipe.md is not a file');
});

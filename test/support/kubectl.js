// Stands in for `kubectl get pods` and `kubectl exec`. The cluster is a folder, with `pods.json` and a home for each pod.

import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { parseArgs } from 'node:util';

const text = { type: 'string' };
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { context: text, namespace: text, selector: text, output: text, stdin: { type: 'boolean' } },
});
const [folder, verb, subject, program, ...args] = positionals;
const pods = values.namespace === 'agents' ? JSON.parse(readFileSync(`${folder}/pods.json`, 'utf8')) : {};

function fail(message) {
  console.error(message);
  process.exit(1);
}

if (values.context !== 'test') fail(`error: context "${values.context}" does not exist`);
if (verb === 'get' && subject === 'pods' && values.output === 'json') {
  const items = Object.entries(pods)
    .filter(([, { app }]) => values.selector === `app=${app}`)
    .map(([name, { ready }]) => ({
      metadata: { name },
      status: { conditions: [{ type: 'Ready', status: ready ? 'True' : 'False' }] },
    }));
  console.log(JSON.stringify({ apiVersion: 'v1', kind: 'List', items }));
} else if (verb === 'exec') {
  const { env } = pods[subject.replace(/^pod\//, '')] ?? fail(`Error from server (NotFound): ${subject} not found`);
  const stdio = [values.stdin ? 'inherit' : 'ignore', 'inherit', 'inherit'];
  process.exit(spawnSync(program, args, { cwd: '/', env, stdio }).status ?? 1);
} else fail(`error: unknown command "${verb}"`);

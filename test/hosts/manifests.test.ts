import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { load } from '../workflow/loading.ts';

const read = (name) => readFileSync(new URL(`../../templates/kubernetes/${name}.yaml`, import.meta.url), 'utf8');
const objects = ['workers', 'daemon'].flatMap((name) => parseAllDocuments(read(name)).map((it) => it.toJS()));
const find = (kind, name) => objects.find((it) => it.kind === kind && it.metadata.name === name);

async function validate(object) {
  const models = await import(/* @vite-ignore */ `kubernetes-models/${object.apiVersion}/${object.kind}`);
  new models[object.kind](object).validate();
}

test("the manifests fit Kubernetes' schemas", async () => {
  expect(objects).toHaveLength(10);
  for (const object of objects) await validate(object);
  const workers = find('StatefulSet', 'continuo-worker');
  await expect(validate({ ...workers, spec: { ...workers.spec, replicas: 'two' } })).rejects.toThrow('replicas');
});

test("the daemon's workflow loads and selects the workers, which are all that its role reaches", async () => {
  const files = find('ConfigMap', 'continuo').data;
  const { settings, warnings } = await load('', { files, env: { GITHUB_TOKEN: 'dummy' } });
  const { metadata, spec } = find('StatefulSet', 'continuo-worker');
  const role = find('Role', 'continuo');
  expect(warnings).toEqual([]);
  expect(settings.worker.kubernetes).toEqual({
    namespace: metadata.namespace,
    selector: `app=${spec.template.metadata.labels.app}`,
  });
  expect([role.metadata.namespace, ...role.rules.map(({ resources, verbs }) => `${resources}: ${verbs}`)]).toEqual([
    metadata.namespace,
    'pods: get,list',
    'pods/exec: get,create',
  ]);
  expect(spec.template.spec.automountServiceAccountToken).toBe(false);
});

test("both kinds of pod fit the Dockerfile's user and home, and the daemon's its port", () => {
  const dockerfile = readFileSync(new URL('../../Dockerfile', import.meta.url), 'utf8').split('\n');
  const [daemon, worker] = ['continuo', 'continuo-worker'].map((name) => find('StatefulSet', name).spec.template.spec);
  for (const { securityContext, containers } of [daemon, worker]) {
    expect(dockerfile).toContain(`USER ${securityContext.runAsUser}:${securityContext.runAsGroup}`);
    expect(dockerfile).toContain(`VOLUME ${containers[0].volumeMounts.find(({ name }) => name === 'home').mountPath}`);
  }
  expect(dockerfile).toContain(`EXPOSE ${daemon.containers[0].ports[0].containerPort}`);
});

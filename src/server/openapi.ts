import { readFileSync } from 'node:fs';
import { findPackageJSON } from 'node:module';
import * as z from 'zod';
import { Failure } from './contract/daemon.ts';
import type { Route } from './route.ts';

const SECURITY = { open: [], read: [{}, { token: [] }], steer: [{ token: [] }] };

/** Turns schemas into JSON Schema, and gathers the named ones so that each is written once. */
class Components {
  readonly schemas: Record<string, unknown> = {};

  add(schema: z.ZodType): unknown {
    // As inputs, objects stay open to the fields that later versions add.
    const json = JSON.stringify(z.toJSONSchema(z.object({ schema }), { io: 'input' }));
    const { properties, $defs } = JSON.parse(json.replaceAll('"#/$defs/', '"#/components/schemas/'));
    Object.assign(this.schemas, $defs);
    return properties.schema;
  }

  contentOf(answer: Route['answer']): object {
    return typeof answer === 'string' ? { [answer]: {} } : { 'application/json': { schema: this.add(answer) } };
  }
}

function parametersOf({ path, query }: Route): object[] {
  const inPath = [...path.matchAll(/:(\w+)/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  const inQuery = Object.entries<z.ZodType>(query?.shape ?? {}).map(([name, field]) => {
    const { $schema: _dialect, description, ...schema } = z.toJSONSchema(field);
    return { name, in: 'query', description, schema };
  });
  return [...inPath, ...inQuery];
}

export function openApiOf(routes: Route[]): object {
  const { version } = JSON.parse(readFileSync(findPackageJSON(import.meta.url) ?? '', 'utf8'));
  const components = new Components();
  const paths: Record<string, object> = {};
  for (const route of routes) {
    const { id, method, summary, level, body, answer, status = 200 } = route;
    const path = route.path.replaceAll(/:(\w+)/g, '{$1}');
    const operation = {
      operationId: id,
      summary,
      security: SECURITY[level],
      parameters: parametersOf(route),
      requestBody: body && { required: true, content: components.contentOf(body) },
      responses: {
        [status]: { description: status === 101 ? 'Each message.' : 'Success.', content: components.contentOf(answer) },
        default: { description: 'Failure.', content: components.contentOf(Failure) },
      },
    };
    paths[path] = { ...paths[path], [method.toLowerCase()]: operation };
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Continuo', version },
    paths,
    components: { schemas: components.schemas, securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
  };
}

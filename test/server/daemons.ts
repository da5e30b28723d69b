import { request } from 'node:http';
import { onTestFinished } from 'vitest';
import { Client } from '../../src/client/index.ts';
import { issueFile, Project, PUPPET } from '../support/project.ts';

/** Starts a daemon whose agents do what their issues' titles say (see puppet.js). */
export async function startPuppets(titles, { settings, env, files, args } = {}) {
  const issues = Object.entries(titles).map(([name, title]) => [`issues/${name}.md`, issueFile(JSON.stringify(title))]);
  const project = await Project.create({
    prompt: '{{ issue.title }}',
    files: { 'issues/.keep': '', ...Object.fromEntries(issues), ...files },
    settings: {
      pi: { command: PUPPET },
      ...settings,
      agent: { abort_grace_ms: 20, kill_grace_ms: 200, ...settings?.agent },
    },
    env,
  });
  return { project, ...(await start(project, args)) };
}

export async function start(project, args) {
  const daemon = await project.start(args);
  const token = project.read('.continuo/state/token').trim();
  return { daemon, token, client: new Client(daemon.url, { token }) };
}

/** The frames that a subscription gets, until the test ends. */
export function follow(client, options = {}) {
  const seen = { frames: [], statuses: [] };
  const subscription = client.subscribe({
    ...options,
    onFrame: (frame) => seen.frames.push(frame),
    onStatus: (status) => seen.statuses.push(status),
  });
  onTestFinished(() => subscription.close());
  return { ...seen, of: (type) => seen.frames.filter((frame) => frame.type === type) };
}

/** Unlike `fetch`, this sends any header. It always goes to the daemon's own address, whatever Host says. */
export const call = (daemon, path, { body, ...options } = {}) =>
  new Promise((resolve, reject) => {
    request(daemon.url, { path, agent: false, ...options })
      .on('error', reject)
      .on('upgrade', ({ statusCode, headers }, socket) => {
        socket.destroy();
        resolve({ status: statusCode, headers });
      })
      .on('response', async (response) => {
        const text = (await response.setEncoding('utf8').toArray()).join('');
        const json = response.headers['content-type']?.includes('json') ? JSON.parse(text) : undefined;
        resolve({ status: response.statusCode, headers: response.headers, text, json, code: json?.error?.code });
      })
      .end(body);
  });

export const UPGRADE = {
  connection: 'Upgrade',
  upgrade: 'websocket',
  'sec-websocket-version': '13',
  'sec-websocket-key': Buffer.alloc(16).toString('base64'),
};

import * as z from 'zod';
import { name, path } from '../settings/fields.ts';

/** Neither part can start with a dash, and so be taken for one of ssh's options. */
export const DESTINATION = /^(?:(\w[\w.-]*)@)?(?:(\w[\w.-]*)|\[([\da-fA-F:.]+)\])(?::(\d{1,5}))?$/;

const kubernetes = z.object({
  selector: name.describe('The label selector of the pods that are hosts, such as `app=continuo-worker`.'),
  namespace: name.optional().describe("Defaults to kubectl's own."),
  context: name.optional().describe("Defaults to kubectl's own."),
  container: name.optional().describe("Defaults to the pod's default container."),
});

export const worker = z
  .object({
    ssh_hosts: z
      .array(name.regex(DESTINATION, 'must be host, user@host or user@host:port.'))
      .max(200)
      .default([])
      .describe('The machines that agents run on. With none, and no `kubernetes`, they run on this one.'),
    ssh_config: path.optional().describe('A file for `ssh` to read in place of `~/.ssh/config`.'),
    kubernetes: kubernetes.optional().describe('Treat the ready pods that match as hosts.'),
    dispatch_strategy: z
      .enum(['round-robin', 'least-loaded'])
      .default('round-robin')
      .describe('Whether a new issue goes to the next host in turn, or to the one with the fewest agents.'),
    max_concurrent_agents_per_host: z.int().min(1).optional().describe('How many agents may run at once on one host.'),
  })
  .meta({ translatedKeys: ['runtime'] });

export type WorkerSettings = z.output<typeof worker>;

export const hasHosts = ({ ssh_hosts, kubernetes }: WorkerSettings): boolean =>
  ssh_hosts.length > 0 || kubernetes !== undefined;

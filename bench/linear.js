import { connection } from '../test/support/graphql.ts';
import { FakeLinear } from '../test/support/linear.ts';

const DESCRIPTION = 'The checkout page forgets the basket when the session expires. '.repeat(8);

const idsIn = ({ id, and = [] }) => id?.in ?? and.map(idsIn).find(Boolean);

/** The tests' loopback Linear, with no limits, and with an index so that its own work stays small. */
export async function serveLinear() {
  const linear = await FakeLinear.start();
  const byId = new Map();
  linear.maxComplexity = Infinity;
  linear.limits = { requests: 1e9, complexity: 1e12 };
  linear.remaining = { ...linear.limits };
  linear.requests = { push() {} };
  linear.find = (id) => byId.get(id) ?? linear.issues.at(-1);
  linear.root.issues = (args) => {
    const ids = idsIn(args.filter ?? {});
    return connection(() => (ids ? ids.flatMap((id) => byId.get(id) ?? []) : [...byId.values()]))(args);
  };

  const longAgo = new Date(Date.now() - 86_400_000).toISOString();
  return Object.assign(linear, {
    /** Adds issues that were filed yesterday, unless `fields` say otherwise. */
    file: (count, fields = { updatedAt: longAgo }) =>
      Array.from({ length: count }, () => {
        const issue = linear.add({ description: DESCRIPTION, labels: ['bug'], ...fields });
        byId.set(issue.id, issue);
        return issue;
      }),
    forget: ({ id }) => byId.delete(id),
  });
}

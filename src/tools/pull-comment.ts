import { isAmong } from '../../machines/domain/issue.ts';
import type * as schemas from './arguments.ts';
import { find } from './issues.ts';
import { pullsOf, repositoryOf } from './pull.ts';
import { Rules, trackerFor } from './rules.ts';
import { forbidden, invalid, success, type Tool, ToolError } from './tool.ts';

export const comment: Tool<typeof schemas.pullComment> = async (args, call) => {
  const rules = await Rules.forWrite(call);
  rules.checkComment(args.body);
  const repository = await repositoryOf(call);
  if (!repository)
    throw new ToolError(
      'failed',
      'The workflow has no GitHub repository and token. A person must set pr.repo_slug and pr.api_key.',
    );
  if (args.repository && !isAmong(args.repository, [repository.name]))
    throw forbidden(`Agents may comment only on the pull requests of ${repository.name}.`);
  const [pull] = args.pull_request_number
    ? [await repository.pull(args.pull_request_number)]
    : await pullsOf(call, await find(await trackerFor(call), call));
  if (!pull) throw invalid(`${call.run.issue.identifier} has no open pull request. Give pull_request_number.`);
  rules.checkTarget(`Pull request #${pull.number}`, pull.labels);
  await call.once(() => repository.addComment(pull.number, args.body));
  return success({
    repository: repository.name,
    pull_request_number: pull.number,
    url: args.url ?? null,
    commented: true,
  });
};

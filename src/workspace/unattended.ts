import type { Environment } from '../settings/environment.ts';
import { keeping } from '../settings/environment.ts';

/** Nobody is there to close an editor, turn a page or type a password. */
export const UNATTENDED: Environment = {
  GIT_TERMINAL_PROMPT: '0',
  GIT_EDITOR: 'true',
  GIT_SEQUENCE_EDITOR: 'true',
  GIT_MERGE_AUTOEDIT: 'no',
  GIT_PAGER: 'cat',
  EDITOR: 'true',
  VISUAL: 'true',
  PAGER: 'cat',
  GCM_INTERACTIVE: 'never',
  GH_PROMPT_DISABLED: '1',
  SSH_ASKPASS_REQUIRE: 'never',
};

/** These would point every git command at the repository that the daemon was started from. */
const REPOSITORY_VARIABLES = /^GIT_(DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|OBJECT_DIRECTORY|PREFIX)$/;

/** The ceiling keeps git, in a workspace that is no repository, from finding one above it. */
export function unattendedEnvironment(env: Environment, workspaceRoot: string): Environment {
  return {
    ...keeping(env, (name) => !REPOSITORY_VARIABLES.test(name)),
    ...UNATTENDED,
    GIT_CEILING_DIRECTORIES: workspaceRoot,
  };
}

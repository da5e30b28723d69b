import { Project, PUPPET } from '../support/project.ts';

export const puppets = (prompt, settings, files) =>
  Project.create({ prompt, files, settings: { pi: { command: PUPPET }, ...settings } });

import { sinkRemarks } from '../notify/sinks.ts';
import { pipelineComplaints } from '../pipeline/settings.ts';
import { stateComplaints, trackerComplaints, trackerRemarks } from '../trackers/settings.ts';
import { hasFlow } from './flow.ts';
import { flowComplaints, flowRemarks } from './flow-complaints.ts';
import { idleSettings } from './idle.ts';
import type { Values } from './layer.ts';
import { profileComplaints, profileRemarks } from './profile-complaints.ts';
import type { Settings } from './schema.ts';
import type { Complaint } from './validate.ts';

/** Applies the rules that span several keys. A complaint refuses the settings, and a remark is a warning. */
export function judge(
  settings: Settings,
  written: Values,
  { offline, runsAgents }: { offline: boolean; runsAgents: boolean },
): Record<'complaints' | 'remarks', Complaint[]> {
  const { tracker, feedback } = settings;
  const ofTracker = trackerComplaints(tracker);
  const excused = ofTracker.filter(({ path }) => offline && !tracker.api_key && path[1] === 'api_key');
  return {
    complaints: [
      ...stateComplaints(tracker),
      // While nothing is started, a profile that is missing holds nothing up.
      ...(runsAgents ? [...profileComplaints(settings), ...pipelineComplaints(settings)] : []),
      ...ofTracker.filter((complaint) => !excused.includes(complaint)),
      ...(hasFlow(written) ? flowComplaints(settings, written) : []),
    ],
    remarks: [
      ...profileRemarks(settings),
      ...idleSettings(settings, written),
      ...sinkRemarks(feedback),
      ...excused,
      ...(hasFlow(written) ? flowRemarks(settings) : []),
      ...trackerRemarks(tracker, Object.keys(written.tracker ?? {})),
    ],
  };
}

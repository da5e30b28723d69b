// Passes the daemon's inspection events on to Stately's page, which takes them as messages from its parent window.

const STATELY = 'https://stately.ai';
const RETRY_MS = 1000;

const frame = document.querySelector('iframe') as HTMLIFrameElement;
const note = document.querySelector('[role=status]') as HTMLElement;
let socket: WebSocket | undefined;

/** A new daemon numbers its actors afresh, so the inspector starts over too. */
function loadInspector(): void {
  frame.src = `${STATELY}/inspect`;
}

function connect(isAfterLoss = false): void {
  const own = new WebSocket(`${location.origin.replace(/^http/, 'ws')}/api/v1/inspect`);
  socket?.close();
  socket = own;
  own.onopen = () => {
    note.textContent = 'Connected.';
    if (isAfterLoss) loadInspector();
  };
  own.onmessage = ({ data }) => isAfterLoss || frame.contentWindow?.postMessage(JSON.parse(data), STATELY);
  own.onclose = () => {
    if (socket !== own) return;
    note.textContent = 'The daemon does not answer. Trying again…';
    setTimeout(() => socket === own && connect(true), RETRY_MS);
  };
}

// The daemon tells a new client of every living actor, so nothing has to be kept until the inspector is ready.
addEventListener('message', ({ origin, source, data }) => {
  if (origin === STATELY && source === frame.contentWindow && data?.type === '@statelyai.connected') connect();
});
loadInspector();

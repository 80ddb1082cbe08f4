import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useId, useRef, useState } from 'preact/hooks';
import { Notice } from '../../components/notice';
import { toJson } from '../../exact-json';
import type { JsonObject } from '../../json-field';
import type { Tone } from '../../notices';
import { text } from '../../text';
import { Refusal } from './app';
import type { App } from './app';

const TOKENS = ['access_token', 'refresh_token', 'id_token'];
const SHOWN_OF_TOKEN = 8;

export interface TrialProps {
  readonly app: App;
  /** The field for the client's secret, if it needs one. */
  readonly credential: ComponentChildren;
  /** A secret that is on the page anyway, and so may stand in a command. */
  readonly shownSecret?: string;
}

export interface Outcome {
  readonly tone: Tone;
  readonly message: string;
  readonly answer?: JsonObject;
}

/** A step that asks the server, and what came of it. What is typed here is nothing to save, so this is no `Form`. */
export function Trial(props: {
  readonly button: string;
  /** `signal` ends when the trial leaves the page. */
  readonly run: (form: FormData, signal: AbortSignal) => Promise<Outcome>;
  readonly children?: ComponentChildren;
  /** Is shown while it runs. */
  readonly meanwhile?: ComponentChildren;
}): JSX.Element {
  const [outcome, setOutcome] = useState<Outcome | 'running'>();
  const lifetime = useRef(new AbortController()).current;
  useEffect(() => () => lifetime.abort(), []);
  const isRunning = outcome === 'running';
  const submit = (event: JSX.TargetedSubmitEvent<HTMLFormElement>): void => {
    event.preventDefault();
    if (isRunning) return;
    setOutcome('running');
    props
      .run(new FormData(event.currentTarget), lifetime.signal)
      .then(setOutcome, (error: Error) => setOutcome({ tone: 'problem', message: explained(error) }));
  };
  return (
    <form onSubmit={submit}>
      {props.children}
      <button class={isRunning ? 'busy' : ''} aria-disabled={isRunning}>
        {props.button}
      </button>
      <div class="outcome" aria-live="polite">
        {isRunning && props.meanwhile}
        {typeof outcome === 'object' && <Notice tone={outcome.tone}>{outcome.message}</Notice>}
      </div>
      {typeof outcome === 'object' && outcome.answer && <pre>{toJson(shortened(outcome.answer), 2)}</pre>}
    </form>
  );
}

export function Input({
  label,
  hint,
  ...input
}: JSX.IntrinsicElements['input'] & { label: string; hint?: string }): JSX.Element {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <input id={id} aria-describedby={`${id}-note`} autocomplete="off" spellcheck={false} {...input} />
      <small id={`${id}-note`}>{hint}</small>
    </div>
  );
}

function explained(error: Error): string {
  if (!(error instanceof Refusal)) return error.message;
  return [text.trial.refused(error.message), text.trial.causes[error.code]].filter(Boolean).join(' ');
}

/** The tokens are real, and somebody may be looking at the screen. */
function shortened(answer: JsonObject): JsonObject {
  return Object.fromEntries(
    Object.entries(answer).map(([name, value]) => [
      name,
      TOKENS.includes(name) ? `${String(value).slice(0, SHOWN_OF_TOKEN)}…` : value,
    ]),
  );
}

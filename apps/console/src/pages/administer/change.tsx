import { type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import { address } from '../../moment/address.js';
import { Field } from '../../ui/field.js';
import { Form } from '../../ui/form.js';
import { inOwnWords } from '../../ui/labels.js';
import { Notice } from '../../ui/notice.js';
import { Panel } from '../../ui/page.js';
import { Empty, Loading } from '../../ui/states.js';
import { Previewed, Written } from './effect.js';
import { type Draft, forgetUnanswered } from './send.js';
import { TASKS } from './tasks.js';
import { type ChangeControl, type Compose, useChange } from './use-change.js';

interface Props {
  /** The label of the button that applies the change. */
  readonly verb: string;
  /** The values that the command is made from. A change to them discards the preview. */
  readonly inputs: unknown;
  readonly compose: Compose;
  /** Empties the form, at the user's wish or once the change is written. */
  readonly onReset?: () => void;
  readonly children: ReactNode;
}

/** Every write from the console goes through this form: fill in, preview, then confirm. */
export function Change({ verb, inputs, compose, onReset, children }: Props): ReactNode {
  const [reason, setReason] = useState('');
  const control = useChange(inputs, compose, onReset);
  const { preview, confirm, isBusy, unanswered } = control;
  // A disabled button would lose the keyboard's focus, so a busy form only ignores its buttons.
  return (
    <div className="halves">
      <Form className="panel" aria-label={verb} onSubmit={isBusy ? undefined : preview}>
        <fieldset className="stack" disabled={unanswered !== undefined}>
          {children}
          <Field
            label="Reason"
            hint="For the audit trail."
            required={confirm !== undefined}
            pattern=".*\S.*"
            spellCheck
            value={reason}
            onChange={setReason}
          />
          <div className="row wrap">
            <button className={confirm ? 'button' : 'button primary'} formNoValidate={!!confirm}>
              Preview
            </button>
            <button
              type="button"
              className={confirm ? 'button primary' : 'button'}
              disabled={!confirm}
              onClick={({ currentTarget }) => {
                if (currentTarget.form?.reportValidity()) confirm?.(reason.trim());
              }}
            >
              {verb}
            </button>
            {onReset && (
              <button type="button" className="button" onClick={onReset}>
                Reset
              </button>
            )}
          </div>
        </fieldset>
      </Form>
      <Panel title="Effect">
        <div className="stack" aria-live="polite">
          <Result {...control} />
        </div>
      </Panel>
    </div>
  );
}

function Result({ outcome, error, isBusy, unanswered, sendAgain }: ChangeControl): ReactNode {
  if (isBusy) return <Loading label="Deciding" />;
  if (unanswered) return <Unanswered draft={unanswered} sendAgain={sendAgain} />;
  if (error) return <Notice tone="bad">{inOwnWords(error.message)}</Notice>;
  if (outcome?.kind === 'preview') return <Previewed {...outcome.preview} />;
  if (outcome?.kind === 'written') return <Written {...outcome} />;
  if (outcome?.kind === 'refused')
    return (
      <Notice tone="bad">
        <b>It was refused.</b> {inOwnWords(outcome.message)}
      </Notice>
    );
  return (
    <Empty title="No preview yet">
      A preview is decided like the real thing, and writes nothing.
    </Empty>
  );
}

function Unanswered(props: Pick<ChangeControl, 'sendAgain'> & { draft: Draft }): ReactNode {
  const { draft, sendAgain } = props;
  const { type, host, reason } = draft.command;
  const task = Object.values(TASKS).find((each) => each.type === type);
  return (
    <>
      <Notice tone="bad">
        <b>No answer came, so this may or may not have been written:</b> “{task?.title}” on {host},{' '}
        <q>{reason}</q>. Sending it again is safe, since it is written only once.
      </Notice>
      <div className="row wrap">
        <button className="button primary" onClick={() => sendAgain(draft)}>
          Send it again
        </button>
        <Link className="button" href={address('/audit', { host })}>
          Look in the trail
        </Link>
        <button className="button" onClick={forgetUnanswered}>
          Leave it
        </button>
      </div>
    </>
  );
}

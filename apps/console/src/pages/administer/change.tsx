import { type ReactNode, useState } from 'react';
import { Field } from '../../ui/field.js';
import { Form } from '../../ui/form.js';
import { Notice } from '../../ui/notice.js';
import { Panel } from '../../ui/page.js';
import { Empty, Loading } from '../../ui/states.js';
import { Effect } from './effect.js';
import { type Compose, usePreview } from './preview.js';

interface Props {
  /** The label of the button that applies the change. */
  readonly verb: string;
  /** The values that the command is made from. A change to them discards the preview. */
  readonly inputs: unknown;
  readonly compose: Compose;
  readonly children: ReactNode;
}

/** Every write from the console goes through this form: fill in, preview, then confirm. */
export function Change({ verb, inputs, compose, children }: Props): ReactNode {
  const [reason, setReason] = useState('');
  const { outcome, error, isBusy, canApply, preview, apply } = usePreview(inputs, compose);
  return (
    <div className="halves">
      <Form className="panel stack" aria-label={verb} onSubmit={preview}>
        {children}
        <Field
          label="Reason"
          hint="For the audit trail."
          required={canApply}
          pattern=".*\S.*"
          spellCheck
          value={reason}
          onChange={setReason}
        />
        <div className="row">
          <button className={canApply ? 'button' : 'button primary'} disabled={isBusy}>
            Preview
          </button>
          <button
            type="button"
            className={canApply ? 'button primary' : 'button'}
            disabled={!canApply || isBusy}
            onClick={({ currentTarget }) => {
              if (currentTarget.form?.reportValidity()) apply(reason.trim());
            }}
          >
            {verb}
          </button>
        </div>
      </Form>
      <Panel title="Effect">
        <div className="stack" aria-live="polite">
          {error && <Notice tone="bad">{error.message}</Notice>}
          {outcome && <Effect {...outcome} />}
          {!outcome &&
            !error &&
            (isBusy ? (
              <Loading label="Deciding" />
            ) : (
              <Empty title="No preview yet">
                A preview is decided like the real thing, and writes nothing.
              </Empty>
            ))}
        </div>
      </Panel>
    </div>
  );
}

import { type ReactNode, useState } from 'react';
import { signIn } from '../service/token.js';
import { Checkbox, Field } from '../ui/field.js';
import { Form } from '../ui/form.js';
import { Notice } from '../ui/notice.js';
import { Brand } from './brand.js';

export function SignIn({ problem }: { readonly problem?: string }): ReactNode {
  const [token, setToken] = useState('');
  const [remember, setRemember] = useState(false);
  const submit = (): void => signIn(token.trim().replace(/^bearer\s+/i, ''), remember);
  return (
    <main className="gate">
      <title>Sign in · Domainset</title>
      <Form className="panel sign-in stack" onSubmit={submit}>
        <Brand />
        <h1>Sign in</h1>
        {problem && <Notice tone="bad">{problem}</Notice>}
        <Field
          label="Token"
          hint="An administrator makes one with “domainset token add”."
          type="password"
          pattern="[ -~]*"
          title="A token has only plain letters, digits and punctuation."
          required
          autoFocus
          value={token}
          onChange={setToken}
        />
        <Checkbox label="Stay signed in on this browser" value={remember} onChange={setRemember} />
        <button className="button primary">Sign in</button>
      </Form>
    </main>
  );
}

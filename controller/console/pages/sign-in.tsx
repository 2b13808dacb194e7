import type { Page } from "../frame.tsx";
import { Prose } from "../parts.tsx";

export function signInPage(next: string, problem?: string): Page {
  const body = (
    <form method="post" action="/sign-in" class="panel sign-in">
      <h1>Sign in</h1>
      {problem && (
        <p class="alert" role="alert">
          {problem}
        </p>
      )}
      <input type="hidden" name="next" value={next} />
      <label for="token">Token</label>
      <input id="token" name="token" type="password" autocomplete="current-password" required />
      <button type="submit">Sign in</button>
      <p class="faint">
        <Prose text="Use the controller's admin token, or one from `planner token create NAME`." />
      </p>
    </form>
  );
  return { title: "Sign in", body };
}

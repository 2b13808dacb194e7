export interface WithUserData {
  readonly user_data?: string;
  readonly user_data_base64?: string;
}

export function userDataOf({ user_data, user_data_base64 }: WithUserData): Buffer | undefined {
  if (user_data !== undefined) return Buffer.from(user_data);
  return user_data_base64 === undefined ? undefined : Buffer.from(user_data_base64, "base64");
}

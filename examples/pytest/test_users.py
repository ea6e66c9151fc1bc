from datetime import timedelta

import pytest
import requests
from huaweicloudsdkcore.exceptions.exceptions import ClientRequestException
from huaweicloudsdkiam import v3

INES = "11111111111111111111111111111111"


def log_in(iam, name, password):
    user = v3.PwdPasswordUser(v3.PwdPasswordUserDomain("acme"), name, password)
    auth = v3.PwdAuth(v3.PwdIdentity(["password"], v3.PwdPassword(user)))
    body = v3.KeystoneCreateUserTokenByPasswordRequestBody(auth)
    request = v3.KeystoneCreateUserTokenByPasswordRequest(body=body)
    return iam.keystone_create_user_token_by_password(request)


def test_modify_a_user(iam):
    assert iam.show_user(v3.ShowUserRequest(INES)).user.email == "ines@example.org"

    change = v3.UpdateUserRequestBody(v3.UpdateUserOption(email="ines@example.com"))
    iam.update_user(v3.UpdateUserRequest(INES, change))

    assert iam.show_user(v3.ShowUserRequest(INES)).user.email == "ines@example.com"


def test_read_the_welcome_mail(iam, sandbox):
    token = log_in(iam, "admin", "Admin-pass-1").x_subject_token

    # The SDK has no method for this call.
    url = f"{sandbox.url}/v3.0/OS-USER/users/{INES}/welcome"
    requests.post(url, headers={"X-Auth-Token": token}, timeout=60).raise_for_status()

    [message] = sandbox.mail()
    assert (message["to"], message["subject"]) == ("ines@example.org", "Welcome to acme")
    assert "/console/set-password?link=" in message["text"]


def test_a_password_expires_after_90_days(iam, sandbox):
    sandbox.advance(timedelta(days=89))
    assert log_in(iam, "ines", "Ines-pass-1").token.user.id == INES

    sandbox.advance(timedelta(days=1))

    with pytest.raises(ClientRequestException) as refusal:
        log_in(iam, "ines", "Ines-pass-1")
    assert refusal.value.error_code == "IAMD.0401"

"""The spatial example, from one click to the page that switches by itself."""


def test_the_fields_are_fitted_while_the_page_goes_on(dashboard):
    def wait_for_the_fields():
        dashboard.page.get_by_text("(the range) are nearly unrelated").wait_for()
        assert "Negative binomial, spatial" in dashboard.sidebar()

    dashboard.click("Open the trap survey")
    wait_for_the_fields()
    assert dashboard.page.get_by_test_id("stTopNavLink").filter(has_text="Export", visible=True).count() == 1
    dashboard.click("Switch the fields off")
    assert "Negative binomial, area-weighted" in dashboard.sidebar()
    dashboard.click("Remove the frame")
    dashboard.click("Fit the spatial model")
    wait_for_the_fields()
    dashboard.page.get_by_text("No frame was given").wait_for()
    dashboard.click("Density maps")
    assert "Coast: Natural Earth" in dashboard.text()
    assert dashboard.errors() == []
